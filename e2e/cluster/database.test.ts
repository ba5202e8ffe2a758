import { chmod, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { openStore } from '@gattway/accounts';
import { startHub } from '@gattway/server';
import { sql } from 'kysely';
import { expect, it, onTestFinished } from 'vitest';
import { newDatabase } from '../../fixtures/database.ts';
import { scratchDirectory } from '../../fixtures/stack.ts';
import { findProgram, freePort, startDaemon } from './daemon.ts';

async function open(database) {
  const store = await openStore('', { database });
  onTestFinished(() => store.close());
  return store;
}

async function workingHub(database) {
  const hub = await startHub({ database, dataDir: await scratchDirectory(), port: 0 });
  onTestFinished(() => hub.close());
  await hub.admin.tenants.create({ name: 'acme' });
  await hub.admin.tokens.revoke({ token: (await hub.admin.tokens.create({ tenant: 'acme' })).token });
  return hub;
}

/** PgBouncer with its default settings, in front of this database's server. */
async function startPgBouncer(database) {
  const [url, port, directory] = [new URL(database), await freePort(), await scratchDirectory()];
  const [settings, users] = [join(directory, 'pgbouncer.ini'), join(directory, 'users')];
  await chmod(directory, 0o755);
  await writeFile(users, `"${url.username}" ""\n`);
  const lines = ['[databases]', `* = host=${url.hostname} port=${url.port}`, '[pgbouncer]'];
  lines.push('listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir =');
  await writeFile(settings, [...lines, 'auth_type = trust', `auth_file = ${users}`, ''].join('\n'));
  // It refuses to run as root.
  const args = [...(process.getuid?.() === 0 ? ['-u', 'nobody'] : []), settings];
  const stop = await startDaemon(findProgram('pgbouncer', ['/usr/sbin'], 'pgbouncer'), args, /process up/);
  onTestFinished(() => stop('SIGKILL'));
  return { url: Object.assign(url, { port }).href, stop };
}

it('works through a stock PgBouncer, keeps its guard, and is not ready without it', async () => {
  const pooler = await startPgBouncer(await newDatabase());
  const hub = await workingHub(pooler.url);
  const { rows } = await sql`show idle_in_transaction_session_timeout`.execute((await open(pooler.url)).db);
  expect(rows).toEqual([{ idle_in_transaction_session_timeout: '30s' }]);
  const status = async (path) => (await fetch(hub.url + path)).status;
  expect(await status('/readyz')).toBe(200);
  await pooler.stop('SIGKILL');
  expect([await status('/readyz'), await status('/healthz')]).toEqual([503, 200]);
});

it('needs no right to create tables once the store is migrated', async () => {
  const url = new URL(await newDatabase());
  const role = `role_${url.pathname.slice(1)}`;
  await sql
    .raw(
      `revoke create on schema public from public; create role ${role} login;
       grant select, insert, update, delete on all tables in schema public to ${role}`,
    )
    .execute((await open(url.href)).db);
  await workingHub(Object.assign(url, { username: role }).href);
});

it('falls back from TLS for sslmode=prefer alone, and prints no warning', async () => {
  const warnings = [];
  const record = (warning) => warnings.push(warning.message);
  process.on('warning', record);
  onTestFinished(() => void process.off('warning', record));
  const database = await newDatabase();
  await workingHub(`${database}?sslmode=prefer`);
  await expect(open(`${database}?sslmode=require`)).rejects.toThrow('does not support SSL');
  expect(warnings).toEqual([]);
});

it('answers reads while more writers wait for a lock than it has connections', async () => {
  const database = await newDatabase();
  const [holder, store] = [await open(database), await open(database)];
  let writers;
  await holder.change(async () => {
    writers = Array.from({ length: 20 }, () => store.change(async () => {}));
    expect((await store.revisions()).latest).toBe(0);
  });
  await Promise.all(writers);
});
