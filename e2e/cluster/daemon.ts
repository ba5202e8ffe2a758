import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';

const START_MS = 30_000;

/** Debian keeps servers in folders that are not on every user's PATH. */
export function findProgram(name, folders, debianPackage) {
  const path = [...(process.env.PATH ?? '').split(delimiter), ...folders]
    .map((folder) => join(folder, name))
    .find(existsSync);
  if (!path) throw new Error(`${name} is not installed. On Debian: apt-get install ${debianPackage}`);
  return path;
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Resolves once its log matches `ready`, with the function that stops it by a signal. */
export async function startDaemon(program, args, ready, options = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'], ...options });
  const exited = once(child, 'exit');
  const deadline = setTimeout(() => child.kill('SIGKILL'), START_MS);
  let log = '';
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => ready.test((log = (log + chunk).slice(-4000))) && resolve());
    exited.then(() => reject(new Error(`${program} did not start:\n${log}`)), reject);
  }).finally(() => clearTimeout(deadline));
  return async (signal) => {
    child.kill(signal);
    await exited;
  };
}
