import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync } from 'node:fs';
import { cp, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { run, USER_ENV } from '../shell.ts';

export const CLI = 'node_modules/gattway/dist/cli.js';

/** The package, installed for an emulated machine. Paths are relative to `folder`, so they hold there too. */
export class Installation {
  folder;
  #emulator;
  #runtime;

  constructor(emulator) {
    this.#emulator = emulator;
  }

  async install(tarball) {
    this.folder = await realpath(await mkdtemp(join(tmpdir(), 'gattway-machine-')));
    await cp(new URL('programs', import.meta.url), this.folder, { recursive: true });
    await writeFile(join(this.folder, 'package.json'), '{ "private": true, "type": "module" }');
    await run(this.folder, ['npm', 'install', '--ignore-scripts', ...this.#emulator.npmFlags, tarball]);
    this.#runtime = await this.#emulator.start(this.folder);
  }

  async remove() {
    if (!this.folder) return;
    await this.#emulator.stop?.(this.folder);
    await rm(this.folder, { recursive: true, force: true });
  }

  /** Starts that machine's Node, until the test ends. It writes to files, as under Wine it cannot use our pipes. */
  start(...args) {
    const streams = mkdtempSync(join(this.folder, 'streams-'));
    const stdio = ['in', 'out', 'err'].map((name) => openSync(join(streams, name), 'w+'));
    const [command, ...rest] = [...this.#runtime.node, ...args];
    const child = spawn(command, rest, {
      cwd: this.folder,
      env: { ...USER_ENV, ...this.#runtime.env },
      stdio,
    });
    for (const descriptor of stdio) closeSync(descriptor);
    const read = (name) => readFileSync(join(streams, name), 'utf8');
    const ended = once(child, 'exit').then(([code]) => ({ code, stdout: read('out'), stderr: read('err') }));
    const stop = (signal) => {
      child.kill(signal);
      return ended;
    };
    onTestFinished(() => stop('SIGKILL'));
    return {
      ended,
      stop,
      /** The first group of the first match in its output. */
      async printed(pattern) {
        const find = () => pattern.exec(read('out'))?.[1];
        const hasEnded = () => (child.exitCode ?? child.signalCode) !== null;
        await vi.waitUntil(() => find() ?? hasEnded(), { timeout: 300_000, interval: 100 });
        if (!find()) throw new Error(`${args.join(' ')} ended early:\n${read('out')}${read('err')}`);
        return find();
      },
    };
  }

  /** Resolves with what it printed on stdout. */
  async node(...args) {
    const { code, stdout, stderr } = await this.start(...args).ended;
    if (code !== 0) throw new Error(`${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
    return stdout.trim();
  }
}
