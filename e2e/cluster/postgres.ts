import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram, freePort, startDaemon } from './daemon.ts';

const DEBIAN_ROOT = '/usr/lib/postgresql';
const NOBODY = 65534;

function find(name) {
  const versions = existsSync(DEBIAN_ROOT) ? readdirSync(DEBIAN_ROOT).sort((a, b) => b - a) : [];
  const folders = versions.map((version) => join(DEBIAN_ROOT, version, 'bin'));
  return findProgram(name, folders, 'postgresql');
}

/** A throw-away PostgreSQL on loopback. */
export async function startPostgres() {
  const [initdb, postgres] = ['initdb', 'postgres'].map(find);
  const directory = mkdtempSync(join(tmpdir(), 'gattway-postgres-'));
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) chownSync(directory, NOBODY, NOBODY);
  const options = { ...user, cwd: directory, env: { ...process.env, LC_ALL: 'C' } };
  execFileSync(initdb, ['-D', directory, '-U', 'gattway', '-A', 'trust', '-E', 'UTF8', '--no-sync'], options);

  const port = await freePort();
  const settings = [`port=${port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off'];
  const args = ['-D', directory, ...settings.flatMap((setting) => ['-c', setting])];
  const stop = await startDaemon(postgres, args, /ready to accept connections/, options);
  return {
    url: `postgres://gattway@127.0.0.1:${port}/postgres`,
    async stop() {
      await stop('SIGQUIT');
      rmSync(directory, { recursive: true, force: true });
    },
  };
}

/** One for the whole run, in which each test makes a database. */
export async function setup(project) {
  const { url, stop } = await startPostgres();
  project.provide('postgres', url);
  return stop;
}
