import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { CHECKOUT, USER_ENV } from '../install/shell.ts';
import { CLI } from '../support/command.ts';
import { scratch } from '../support/share.ts';
import { blocksOf } from './markdown.ts';

/** A guide's code blocks. `notRun` gives the reason for each block that its test leaves out. */
export function openGuide(file, notRun) {
  const markdown = readFileSync(join(CHECKOUT, 'docs', file), 'utf8');
  const blocks = blocksOf(markdown);
  const taken = new Set();
  return {
    /** The block's code, with a value in place of each placeholder. */
    take(name, values = {}) {
      expect([...blocks.keys()]).toContain(name);
      taken.add(name);
      return fill(blocks.get(name), values);
    },
    /** Returns words that the guide must still quote. */
    quote(words) {
      expect(markdown).toContain(`"${words}"`);
      return words;
    },
    expectEveryBlockRunOrListed() {
      expect([...taken, ...Object.keys(notRun)].sort()).toEqual([...blocks.keys()].sort());
    },
  };
}

export function fill(code, values) {
  for (const [placeholder, value] of Object.entries(values)) {
    expect(code).toContain(placeholder);
    code = code.replaceAll(placeholder, () => value);
  }
  return code;
}

/** A reader's project folder, and a shell whose gateways have the simulator, a free loopback port and a new store. */
export function createReader() {
  const folder = scratch();
  const bin = join(folder, 'node_modules/.bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(CHECKOUT, join(folder, 'node_modules/gattway'));
  symlinkSync(join(CHECKOUT, 'node_modules/.bin/playwright'), join(bin, 'playwright'));
  writeFileSync(join(bin, 'gattway'), `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`, {
    mode: 0o755,
  });
  const env = {
    ...Object.fromEntries(Object.entries(USER_ENV).filter(([name]) => !name.startsWith('GATTWAY_'))),
    PATH: bin + delimiter + USER_ENV.PATH,
    GATTWAY_RADIO: 'virtual',
    GATTWAY_HOST: '127.0.0.1',
    GATTWAY_PORT: '0',
    GATTWAY_DATA_DIR: join(folder, 'data'),
    // `npm run demo` would first build again, under the feet of the other tests.
    npm_config_ignore_scripts: 'true',
    npm_config_update_notifier: 'false',
  };

  function start(commands, cwd = folder) {
    // Only a real adapter needs sudo.
    const child = spawn('sh', ['-ec', commands.replace(/^sudo /gm, '')], { cwd, env, detached: true });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (output[name] += chunk));
    let isRunning = true;
    const ended = once(child, 'close').then(([code]) => {
      isRunning = false;
      return { code, ...output };
    });
    /** As a terminal does, it signals the whole process group. */
    async function stop(signal = 'SIGINT') {
      try {
        if (isRunning) process.kill(-child.pid, signal);
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
      await ended;
    }
    onTestFinished(() => stop('SIGKILL'));
    /** The first group of the first match in its output. */
    async function printed(pattern) {
      await expect.poll(() => pattern.test(output.stdout) || output, { timeout: 30_000 }).toBe(true);
      return pattern.exec(output.stdout)[1];
    }
    return { ended, stop, printed };
  }

  return {
    start,
    /** Resolves with what the commands printed. */
    async run(commands) {
      const { code, stdout, stderr } = await start(commands).ended;
      expect(code, commands + stdout + stderr).toBe(0);
      return stdout.trim();
    },
    save: (file, text) => writeFileSync(join(folder, file), text),
  };
}
