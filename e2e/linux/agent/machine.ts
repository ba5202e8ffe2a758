import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chown, mkdir, readdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const USER = 1000;

/** Processes, files and adapters. */
export function machineCalls(emit) {
  const processes = new Map();
  const attachments = new Map();
  return {
    spawn(key, [command, ...args]) {
      const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'] });
      processes.set(key, child);
      for (const stream of ['stdout', 'stderr']) {
        child[stream].setEncoding('utf8').on('data', (text) => emit(key, stream, text));
      }
      child.on('error', ({ message }) => emit(key, 'stderr', message));
      child.on('close', (code) => {
        processes.delete(key);
        emit(key, 'exit', code);
      });
    },

    kill: (key, signal) => processes.get(key)?.kill(signal),

    /** The file and its folder belong to the user `gattway`. */
    async write(path, content) {
      await mkdir(dirname(path), { recursive: true, mode: 0o700 });
      await writeFile(path, content, { mode: 0o600 });
      for (const each of [dirname(path), path]) await chown(each, USER, USER);
    },

    /** Resolves with the adapter's name, once the kernel has set it up. */
    async attach(tty) {
      const child = spawn('btattach', ['--bredr', `/dev/${tty}`, '--protocol', 'h4'], { stdio: 'ignore' });
      attachments.set(tty, { child, exited: once(child, 'exit') });
      while (child.exitCode === null) {
        const name = (await readdir(`/sys/class/tty/${tty}`)).find((entry) => /^hci\d+$/.test(entry));
        if (name && existsSync(`/sys/kernel/debug/bluetooth/${name}/features`)) return name;
        await sleep(20);
      }
      throw new Error(`btattach failed on ${tty}.`);
    },

    async detach(tty) {
      const { child, exited } = attachments.get(tty);
      child.kill('SIGKILL');
      await exited;
    },
  };
}
