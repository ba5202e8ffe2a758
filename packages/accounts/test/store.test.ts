// `npm test` runs these on SQLite, and `npm run test:cluster` on PostgreSQL.
import { describe, expect, it, onTestFinished } from 'vitest';
import { newDatabase } from '../../../fixtures/database.ts';
import { createAdmin } from '../src/admin/admin.ts';
import { liveServers } from '../../server/src/control-socket.ts';
import { openStore } from '../src/store/open-store.ts';
import { AuditLog } from '../src/store/audit-log.ts';
import { createGrantStore } from '../src/store/grant-store.ts';
import { startHousekeeping } from '../src/store/housekeeping.ts';
import { auditEvent, MONITOR, recordingLog, scratchDirectory } from '../../../fixtures/admin.ts';

const DAY = 86_400_000;

const newPlace = async () => ({ dataDir: await scratchDirectory(), database: await newDatabase() });

async function open(place = undefined) {
  place ??= await newPlace();
  const store = await openStore(place.dataDir, place);
  onTestFinished(() => store.close());
  return {
    store,
    admin: createAdmin(store, liveServers(place.dataDir, await store.id())),
    log: recordingLog(),
  };
}

describe('the store', () => {
  it('opens again as it was left, and not at all once a newer release has written it', async () => {
    const place = await newPlace();
    const { store, admin } = await open(place);
    const tenant = await admin.tenants.create({ name: 'Café', devices: ['name=🫀'] });
    const again = await open(place);
    expect([await again.store.id(), await again.admin.tenants.list()]).toEqual([await store.id(), [tenant]]);
    await store.db.updateTable('meta').set({ version: 99 }).execute();
    await expect(open(place)).rejects.toThrow('newer Gattway');
  });

  it('makes changes one at a time, and counts each', async () => {
    const { store, admin } = await open();
    const names = Array.from({ length: 30 }, (_, i) => `tenant ${i % 10}`);
    const results = await Promise.allSettled(names.map((name) => admin.tenants.create({ name })));
    expect(results.flatMap(({ reason }) => reason?.reason ?? [])).toEqual(Array(20).fill('Conflict'));
    expect(await store.revisions()).toEqual({ latest: 10, grants: 0 });
  });

  it('keeps keys, tokens, members, apps and gateways, and deletes them with their tenant', async () => {
    const { admin } = await open();
    const tenant = 'acme';
    await admin.tenants.create({ name: tenant });
    const key = await admin.keys.create({ tenant });
    await admin.keys.rotate({ id: key.id, overlap: '1.5s' });
    const { id, expiresAt } = await admin.tokens.create({ tenant });
    await admin.tokens.revoke({ token: id });
    expect(await admin.tokens.list()).toMatchObject([{ id, expiresAt, revokedAt: expect.any(String) }]);
    const { link } = await admin.members.invite({ tenant, name: 'Ada', role: 'admin' });
    const { proof, cookie } = await admin.signIns.start(link.secret, 'https://hub.example');
    expect(await admin.signIns.identify(proof, [cookie])).toMatchObject({ name: 'Ada', tenant });
    const app = await admin.apps.create({ tenant, name: 'Chart', url: 'https://app.example/' });
    expect(await admin.apps.list({ tenant })).toEqual([app]);
    await admin.gateways.create({ name: 'pi', tenants: [tenant] });

    await admin.tenants.delete({ tenant });
    for (const kind of ['keys', 'tokens', 'members', 'apps']) expect(await admin[kind].list()).toEqual([]);
    expect(await admin.gateways.list()).toMatchObject([{ name: 'pi', tenants: [] }]);
  });

  it('is left as it was by a change that is refused', async () => {
    const { store, admin } = await open();
    await admin.tenants.create({ name: 'acme', devices: ['name=A'] });
    const before = [await store.revisions(), await admin.tenants.list()];
    await expect(admin.tenants.create({ name: 'acme', devices: 'all' })).rejects.toThrow('already');
    await expect(admin.tenants.update({ tenant: 'acme', devices: ['name=B', 'x'] })).rejects.toThrow('"x"');
    expect([await store.revisions(), await admin.tenants.list()]).toEqual(before);
  });

  it("prunes what has expired and a tenant's oldest rows, but no revocation that still counts", async () => {
    const { store, admin, log } = await open();
    const { id: tenantId } = await admin.tenants.create({ name: 'acme' });
    await admin.tokens.revoke({ tenant: 'acme', token: 'revoked' });
    await store.db.updateTable('tokens').set({ created_at: 0 }).execute();
    for (let i = 0; i < 2; i++) await admin.keys.create({ tenant: 'acme' });
    const stale = await admin.tokens.create({ tenant: 'acme' });
    await store.db
      .updateTable('tokens')
      .set({ expires_at: Date.now() - 2 * DAY })
      .where('id', '=', stale.id)
      .execute();
    const audit = new AuditLog(store, log);
    for (const age of [4, 3, 2, 1]) {
      await admin.tokens.create({ tenant: 'acme' });
      await createGrantStore(store, 'local').save(
        { tenantId, origin: '', user: `u${age}` },
        { device: MONITOR },
      );
      audit.record(auditEvent({ tenantId, at: Date.now() - age, session: `${age} ms` }));
    }
    for (const age of [31, 29])
      audit.record(auditEvent({ at: Date.now() - age * DAY, session: `${age} days` }));
    await audit.close();

    await startHousekeeping(store, { auditMs: 30 * DAY, rowsPerTenant: 2 }, log)();
    expect(log.lines).toEqual([]);
    expect((await admin.audit.list()).map(({ session }) => session)).toEqual(['1 ms', '2 ms', '29 days']);
    expect(await admin.grants.list()).toHaveLength(2);
    expect(await admin.audit.changes()).toHaveLength(2);
    const tokens = (await store.db.selectFrom('tokens').select('id').execute()).map(({ id }) => id);
    expect(tokens).toHaveLength(3);
    expect(tokens).toContain('revoked');
    expect(tokens).not.toContain(stale.id);
  });
});

describe('the audit log', () => {
  it('writes in batches, and is read in pages', async () => {
    const { store, admin, log } = await open();
    const audit = new AuditLog(store, log, 50);
    for (let i = 0; i < 250; i++) audit.record(auditEvent({ session: String(i) }));
    expect(await store.db.selectFrom('audit').selectAll().execute()).toEqual([]);
    await expect.poll(() => admin.audit.list()).toHaveLength(250);
    const [, second] = await admin.audit.list({ limit: 2 });
    expect(await admin.audit.list({ limit: 1, before: second.id })).toMatchObject([{ session: '247' }]);
  });

  it('keeps each administrative change in order, with no secret and none that was refused', async () => {
    const { admin } = await open();
    const tenant = 'acme';
    await admin.tenants.create({ name: tenant });
    await admin.tenants.update({ tenant, devices: ['prefix=A'] });
    const key = await admin.keys.create({ tenant, kind: 'signing' });
    const successor = await admin.keys.rotate({ id: key.id });
    await admin.keys.delete({ id: key.id });
    const token = await admin.tokens.create({ tenant });
    await admin.tokens.revoke({ token: token.token });
    await admin.gateways.create({ name: 'pi' });
    await expect(admin.gateways.update({ gateway: 'pi', tenants: ['nobody'] })).rejects.toThrow('nobody');
    await admin.gateways.update({ gateway: 'pi', tenants: [tenant] });
    await admin.gateways.replaceKey({ gateway: 'pi' });
    await admin.gateways.delete({ gateway: 'pi' });
    const { id } = await admin.members.invite({ tenant, name: 'Ada' });
    await admin.members.update({ id, role: 'admin' });
    await admin.members.remove({ id });
    await admin.tenants.delete({ tenant });

    const changes = (await admin.audit.changes()).reverse();
    expect(changes.map(({ action, tenant, target, detail }) => [action, tenant, target, detail])).toEqual([
      ['tenant.create', tenant, tenant, expect.objectContaining({ devices: [] })],
      ['tenant.update', tenant, tenant, { devices: [{ prefix: 'A' }] }],
      ['key.create', tenant, key.id, { kind: 'signing' }],
      ['key.rotate', tenant, key.id, { successor: successor.id }],
      ['key.delete', tenant, key.id, { kind: 'signing' }],
      ['token.revoke', tenant, token.id, undefined],
      ['gateway.create', undefined, 'pi', { tenants: [] }],
      ['gateway.update', undefined, 'pi', { tenants: [tenant] }],
      ['gateway.replaceKey', undefined, 'pi', undefined],
      ['gateway.delete', undefined, 'pi', undefined],
      ['member.invite', tenant, 'Ada', { role: 'member' }],
      ['member.update', tenant, 'Ada', { role: 'admin' }],
      ['member.remove', tenant, 'Ada', undefined],
      ['tenant.delete', tenant, tenant, undefined],
    ]);
  });
});
