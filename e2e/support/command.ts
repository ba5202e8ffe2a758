import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

/** Runs the built `gattway` to its end, and resolves with what it printed. */
export async function gattway(...args) {
  return (await promisify(execFile)(process.execPath, [CLI, ...args], { timeout: 20_000 })).stdout.trim();
}

/** Starts a Node program that runs until the test ends. */
export function startProgram(args, options = {}) {
  const child = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'pipe'], ...options });
  const exited = once(child, 'exit');
  const program = {
    child,
    stdout: '',
    stderr: '',
    /** The first group of the first match in its output. */
    async printed(pattern) {
      await expect.poll(() => pattern.test(program.stdout) || program.stderr, { timeout: 20_000 }).toBe(true);
      return pattern.exec(program.stdout)[1];
    },
    /** Resolves with the exit code. */
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      return (await exited)[0];
    },
  };
  child.stdout.on('data', (chunk) => (program.stdout += chunk));
  child.stderr.on('data', (chunk) => (program.stderr += chunk));
  onTestFinished(() => program.stop('SIGKILL'));
  return program;
}

/** Starts one of the built `gattway`'s servers on a free port, and waits until it is ready. */
export async function startGattway(args, options) {
  const program = startProgram([CLI, ...args, ...(args.includes('--port') ? [] : ['--port', '0'])], options);
  return Object.assign(program, { url: await program.printed(/^Listening on (\S+)\n/m) });
}
