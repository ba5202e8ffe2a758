import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import Libsql from 'libsql';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createAdmin } from '../src/admin/admin.ts';
import { liveServers } from '../../server/src/control-socket.ts';
import { insertAuditRows, auditRowOf } from '../src/store/audit-log.ts';
import { GrantBacklog } from '../src/store/grant-backlog.ts';
import { createGrantStore } from '../src/store/grant-store.ts';
import { startHousekeeping } from '../src/store/housekeeping.ts';
import { openSqliteStore } from '../src/store/sqlite.ts';
import {
  apiClient,
  auditEvent,
  MONITOR,
  outsideAdmin,
  recordingLog,
  scratchDirectory,
  startStack,
  tryToken,
} from '../../../fixtures/admin.ts';
import { RawClient } from '../../../fixtures/raw-client.ts';
import { fillStore, lockStore } from '../../../fixtures/store-faults.ts';

async function open() {
  const dataDir = await scratchDirectory();
  const store = await openSqliteStore(dataDir, { lockMs: 50 });
  onTestFinished(() => store.close());
  const admin = createAdmin(store, liveServers(dataDir, await store.id()));
  const { id: tenantId } = await admin.tenants.create({ name: 'acme' });
  return { dataDir, store, admin, tenantId };
}

describe('a locked store', () => {
  it('refuses a change by name, and afterwards sees and makes changes as before', async () => {
    const { dataDir, store, admin } = await open();
    await admin.tokens.create({ tenant: 'acme' });
    const unlock = lockStore(dataDir);
    await admin.tokens.create({ tenant: 'acme' });
    await expect(admin.tenants.create({ name: 'lost' })).rejects.toThrow('locked by another process');
    expect(await admin.tenants.list()).toHaveLength(1);
    unlock();
    await (await outsideAdmin(dataDir)).tenants.create({ name: 'other' });
    await admin.tenants.create({ name: 'own' });
    expect((await admin.tenants.list()).map(({ name }) => name)).toEqual(['acme', 'other', 'own']);
    expect(store.errors.byFault).toEqual({ locked: 2, full: 0, failed: 0 });
  });

  it('holds up no admission, grant, connect, read or revocation, though a writer waits', async () => {
    const stack = await startStack();
    const [doomed, kept] = [await stack.token(), await stack.token({ subject: 'ada' })];
    const victim = await RawClient.start(stack.url, doomed);
    await stack.admin.tokens.revoke({ token: doomed });
    const unlock = lockStore(stack.dataDir);
    const waiting = stack.admin.tenants.create({ name: 'patient' });

    const client = await RawClient.start(stack.url, kept);
    const link = await client.connectTo(MONITOR.name);
    await client.call('gatt.read', link.at('2a38'));
    expect(await victim.ended()).toBe('TokenRevoked');
    expect(await stack.admin.grants.list()).toEqual([]);
    unlock();
    await waiting;
    await expect.poll(() => stack.admin.grants.list()).toHaveLength(1);
  });

  it('says that a forgotten device is not stored, keeps it forgotten, and stores that later', async () => {
    const { dataDir, store, admin, tenantId } = await open();
    const grants = new GrantBacklog(createGrantStore(store, 'local'), recordingLog());
    const [ada, bob] = ['ada', 'bob'].map((user) => ({ tenantId, origin: '', user }));
    for (const owner of [ada, bob]) await createGrantStore(store, 'local').save(owner, { device: MONITOR });
    const unlock = lockStore(dataDir);
    await grants.save(bob, { device: MONITOR, services: [] });
    await expect(grants.remove(ada, MONITOR.address)).rejects.toThrow(/returns if.*locked/);
    expect(await grants.list(ada)).toEqual([]);
    unlock();
    // Bob's late write must not undo this.
    await admin.grants.delete({ id: (await admin.grants.list()).find(({ user }) => user === 'bob').id });
    expect(await grants.list(bob)).toEqual([]);
    await expect.poll(() => admin.grants.list()).toEqual([]);
  });
});

describe('a full store', () => {
  it('refuses a change by name, keeps none of it, and works when there is room', async () => {
    const { store, admin } = await open();
    const large = { name: 'large', devices: Array.from({ length: 900 }, (_, i) => `name=Device ${i}`) };
    const makeRoom = await fillStore(store);
    await expect(admin.tenants.create(large)).rejects.toThrow('disk is full');
    expect([await store.revisions(), store.errors.byFault.full]).toEqual([{ latest: 1, grants: 0 }, 1]);
    await makeRoom();
    await admin.tenants.create(large);
  });
});

describe('a gateway', () => {
  it('admits nobody while it cannot read its store, says so, and recovers', async () => {
    const log = recordingLog();
    const stack = await startStack({ log });
    const api = apiClient(stack, (await stack.admin.keys.create({ kind: 'operator' })).key);
    const token = await stack.token();
    await RawClient.start(stack.url, token);
    expect(await api('GET /readyz')).toEqual({ status: 200, body: { status: 'ok' } });

    const path = join(stack.dataDir, 'gattway.db');
    await rename(path, `${path}.away`);
    await expect.poll(() => log.lines.join()).toContain('no client is admitted');
    await expect(RawClient.start(stack.url, token)).rejects.toThrow('store cannot be read');
    expect(await api('GET /readyz')).toMatchObject({
      status: 503,
      body: { reason: expect.stringContaining('store') },
    });
    expect((await api('GET /healthz')).status).toBe(200);
    expect(await api('GET /v1/tenants')).toMatchObject({
      status: 503,
      body: { error: { message: expect.stringContaining('store cannot be used') } },
    });

    await rename(`${path}.away`, path);
    await expect.poll(async () => (await api('GET /readyz')).status).toBe(200);
    expect(await tryToken(stack, token)).toBe('accepted');
    const { body } = await api('GET /metrics');
    expect(body).toMatch(/gattway_store_errors_total\{cause="failed"\} [1-9]/);
    expect(body).toMatch(/gattway_event_loop_delay_max_seconds \d/);
  });

  it('carries a revocation to live sessions after its store has gone back to an earlier revision', async () => {
    const stack = await startStack();
    const token = await stack.token();
    for (const name of ['a', 'b', 'c']) await stack.admin.tenants.create({ name });
    const client = await RawClient.start(stack.url, token);
    const database = new Libsql(join(stack.dataDir, 'gattway.db'));
    database.exec('pragma busy_timeout = 5000; update meta set revision = 1');
    database.close();
    await stack.admin.tokens.revoke({ token });
    expect(await client.ended()).toBe('TokenRevoked');
  });
});

describe('pruning', () => {
  it('lets a change in before it has finished', async () => {
    const { store, admin } = await open();
    const rows = Array.from({ length: 3000 }, (_, i) => auditRowOf(auditEvent(), 'ab', i));
    await store.db.transaction().execute((db) => insertAuditRows(db, rows));
    const count = async () => (await store.db.selectFrom('audit').select('id').execute()).length;
    onTestFinished(startHousekeeping(store, { auditMs: 86_400_000, rowsPerTenant: 10 }, recordingLog()));
    const seen = new Set();
    while (!seen.has(10)) {
      await admin.tenants.update({ tenant: 'acme' });
      seen.add(await count());
    }
    expect([...seen].filter((rows) => rows > 10 && rows < 3000)).not.toEqual([]);
  });
});

describe('deleting a large tenant', () => {
  it('ends its access first, and lets other queries in before it has finished', async () => {
    const { store, admin, tenantId } = await open();
    await admin.keys.create({ tenant: 'acme' });
    const rows = Array.from({ length: 2000 }, (_, i) => ({
      tenant_id: tenantId,
      id: `t${i}`,
      scope: '{}',
      created_at: i,
    }));
    await store.db.insertInto('tokens').values(rows).execute();
    const deleting = admin.tenants.delete({ tenant: 'acme' });
    let left;
    do left = (await store.db.selectFrom('tokens').select('id').execute()).length;
    while (left === 2000);
    expect([left > 0, await admin.keys.list()]).toEqual([true, []]);
    await deleting;
    expect(await admin.tenants.list()).toEqual([]);
  });
});
