import { chmod, mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sql } from 'kysely';
import Libsql from 'libsql';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createAdmin } from '../src/admin/admin.ts';
import { liveServers } from '../../server/src/control-socket.ts';
import { AuditLog } from '../src/store/audit-log.ts';
import { openSqliteStore } from '../src/store/sqlite.ts';
import {
  auditEvent,
  MONITOR,
  outsideAdmin,
  recordingLog,
  scratchDirectory,
  startStack,
} from '../../../fixtures/admin.ts';

const modeOf = async (path) => (await stat(path)).mode & 0o777;

async function open(dataDir = undefined) {
  dataDir ??= await scratchDirectory();
  const store = await openSqliteStore(dataDir);
  onTestFinished(() => store.close());
  return { store, admin: createAdmin(store, liveServers(dataDir, await store.id())), log: recordingLog() };
}

describe('the data directory', () => {
  it('is private to its owner, with everything in it, whether it was made or found', async () => {
    const found = await scratchDirectory();
    await chmod(found, 0o755);
    for (const dataDir of [found, join(await scratchDirectory(), 'new/deeper')]) {
      await startStack({ devices: [], dataDir });
      expect(await modeOf(dataDir)).toBe(0o700);
      const names = await readdir(dataDir);
      expect(await Promise.all(names.map((name) => modeOf(join(dataDir, name))))).toEqual(
        Array(4).fill(0o600),
      );
    }
  });

  it('is refused by name if it is a file', async () => {
    const file = join(await scratchDirectory(), 'notes');
    await writeFile(file, '');
    await expect(openSqliteStore(file)).rejects.toThrow(`${file} is not a directory`);
  });

  it('keeps its mode if it holds other files too', async () => {
    const dataDir = await scratchDirectory();
    await mkdir(join(dataDir, 'photos'));
    await chmod(dataDir, 0o755);
    await open(dataDir);
    expect([await modeOf(dataDir), await modeOf(join(dataDir, 'gattway.db'))]).toEqual([0o755, 0o600]);
  });
});

describe('a store in SQLite', () => {
  it('keeps grants, and the ids of devices, over a restart', async () => {
    const stack = await startStack();
    const device = await (await stack.client({ subject: 'ada' })).choose(MONITOR.name);
    await stack.restart();
    const client = await stack.client({ subject: 'ada' });
    expect(await client.call('device.list')).toEqual([device]);
    expect(await (await stack.client({ subject: 'bob' })).call('device.list')).toEqual([]);
    await client.call('device.forget', { device: device.id });
    await expect.poll(() => stack.admin.grants.list()).toEqual([]);
  });

  it.each([
    [
      'from a newer version',
      'newer Gattway',
      (path) => new Libsql(path).exec('create table meta (version); insert into meta values (99)'),
    ],
    ['that is no database', 'not a database', (path) => writeFile(path, 'x'.repeat(5000))],
  ])('refuses a file %s, and leaves it untouched', async (_, message, make) => {
    const dataDir = await scratchDirectory();
    const path = join(dataDir, 'gattway.db');
    await make(path);
    const before = await readFile(path);
    await expect(openSqliteStore(dataDir)).rejects.toThrow(message);
    expect((await readFile(path)).equals(before)).toBe(true);
    expect(await readdir(dataDir)).toEqual(['gattway.db']);
  });
});

describe("a gateway's audit log", () => {
  it('says who connected and wrote to what, and when, but never the value', async () => {
    const stack = await startStack();
    const client = await stack.client({ subject: 'ada' }, { origin: 'https://app.example' });
    const link = await client.connectTo('HMSoft');
    const value = Buffer.from('open sesame');
    await client.call('gatt.write', { ...link.at('ffe1'), value });
    await stack.restart();

    const events = await (await outsideAdmin(stack.dataDir)).audit.list({ tenant: 'acme' });
    expect(events.map(({ action }) => action).sort()).toEqual(['connect', 'disconnect', 'grant', 'write']);
    const write = events.find(({ action }) => action === 'write');
    expect(write).toMatchObject({
      subject: 'ada',
      origin: 'https://app.example',
      deviceName: 'HMSoft',
      attribute: '0000ffe1-0000-1000-8000-00805f9b34fb',
      count: 1,
    });
    expect(Date.now() - Date.parse(write.at)).toBeLessThan(60_000);
    for (const form of ['utf8', 'hex', 'base64'])
      expect(JSON.stringify(events)).not.toContain(value.toString(form));
  });

  it('keeps events and changes no longer than it is told to', async () => {
    const stack = await startStack({ auditRetentionMs: 0 });
    await (await stack.client()).choose(MONITOR.name);
    const kept = async () => [...(await stack.admin.audit.list()), ...(await stack.admin.audit.changes())];
    expect(await kept()).toMatchObject([{ action: 'grant' }, { action: 'tenant.create' }]);
    await stack.restart();
    await expect.poll(kept).toEqual([]);
  });

  it('shows a command the events that a server has not written yet', async () => {
    const stack = await startStack();
    await (await stack.client()).choose(MONITOR.name);
    expect(await (await outsideAdmin(stack.dataDir)).audit.list()).toMatchObject([{ action: 'grant' }]);
  });

  it('keeps a bounded number of events while the disk is full, and writes them when there is room', async () => {
    const { store, admin, log } = await open();
    const audit = new AuditLog(store, log);
    await sql`pragma max_page_count = 1`.execute(store.db);
    for (let i = 0; i < 10_005; i++) audit.record(auditEvent());
    await audit.flush();
    expect(log.lines.join()).toContain('full');
    await sql`pragma max_page_count = 1000000`.execute(store.db);
    await audit.close();
    expect([(await admin.audit.list({ limit: 10_000 })).length, audit.dropped]).toEqual([10_000, 5]);
  });
});
