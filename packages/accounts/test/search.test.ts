// `npm test` runs these on SQLite, and `npm run test:cluster` on PostgreSQL.
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { auditEvent, MONITOR, scratchDirectory } from '../../../fixtures/admin.ts';
import { newDatabase } from '../../../fixtures/database.ts';
import { liveServers } from '../../server/src/control-socket.ts';
import { createAdmin } from '../src/admin/admin.ts';
import { auditRowOf, insertAuditRows } from '../src/store/audit-log.ts';
import { openStore } from '../src/store/open-store.ts';

const { address } = MONITOR;
const OTHER = 'aa:bb:cc:dd:ee:ff';

async function open() {
  const place = { dataDir: await scratchDirectory(), database: await newDatabase() };
  const store = await openStore(place.dataDir, place);
  onTestFinished(() => store.close());
  const admin = createAdmin(store, liveServers(place.dataDir, await store.id()));
  const acme = await admin.tenants.create({ name: 'acme' });
  const gym = await admin.tenants.create({ name: 'gym' });
  const at = Date.now();
  const log = (events) =>
    insertAuditRows(
      store.db,
      events.map((fields, index) =>
        auditRowOf(auditEvent({ at, tenantId: acme.id, ...fields }), 'abcdef12', index),
      ),
    );
  return { store, admin, acme, gym, log };
}

describe('a search', () => {
  it('reaches the oldest event, takes its text as text, and stays within the tenant', async () => {
    const { admin, gym, log } = await open();
    const odd = [`50%_off`, `O'Brien "Bo"`, 'back\\slash', 'ZOË'];
    await log([
      { tenantId: gym.id, tenantName: 'gym', subject: 'zoë' },
      ...odd.map((subject) => ({ subject })),
      {
        subject: 'writer',
        action: 'write',
        session: 'fade0123456',
        attribute: '00002a39-0000-1000-8000-00805f9b34fb',
      },
      ...Array(1100).fill({ subject: '50 percent off' }),
    ]);
    const found = async (search, more = {}) =>
      (await admin.audit.list({ tenant: 'acme', search, ...more })).map(({ subject }) => subject);
    for (const subject of odd) expect(await found(subject)).toEqual([subject]);
    expect(await found('%')).toEqual(['50%_off']);
    expect(await found(' zoe\u0308 ')).toEqual(['ZOË']);
    expect(await found('zoë', { tenant: undefined })).toEqual(['ZOË', 'zoë']);
    // Neither the names of fields nor a few letters of an id.
    for (const search of ['subject', 'fade', "' or 1=1 --"]) expect(await found(search)).toEqual([]);
    for (const search of ['fade01', '2A39']) expect(await found(search)).toEqual(['writer']);
    expect(await found(undefined, { action: 'write' })).toEqual(['writer']);
    expect(await found('zoë', { action: 'write' })).toEqual([]);

    const first = await admin.audit.list({ search: 'off', limit: 600 });
    const rest = await admin.audit.list({ search: 'off', before: first.at(-1).id });
    expect([first.length, rest.length]).toEqual([600, 501]);
    await expect(found('a\0')).rejects.toThrow('null character');
  });

  it('finds events and changes by the labels of their devices and tokens', async () => {
    const { admin, log } = await open();
    const { id: tokenId } = await admin.tokens.create({ tenant: 'acme', label: 'Kiosk' });
    await admin.labels.set({ address, label: 'Bed 4' });
    await log([{ tokenId }, { address: OTHER, tokenId: 'nul\0' }]);
    for (const search of ['bed 4', 'kiosk']) {
      expect(await admin.audit.list({ search })).toMatchObject([{ label: 'Bed 4', tokenLabel: 'Kiosk' }]);
    }
    expect(await admin.audit.changes({ search: 'bed' })).toMatchObject([{ action: 'label.set' }]);
    await admin.tokens.revoke({ token: tokenId });
    expect(await admin.audit.changes({ search: 'kiosk' })).toMatchObject([{ action: 'token.revoke' }]);
    await admin.apps.create({ tenant: 'acme', name: address, url: 'https://a.example/' });
    expect(await admin.audit.changes({ tenant: 'acme', search: 'bed' })).toEqual([]);
  });

  it('finds a change by the start of an id, and never by a few letters inside one', async () => {
    const { store, admin, acme } = await open();
    const id = '0123456bed789abc';
    const changes = [
      ...['key.create', 'token.revoke', 'grant.delete', 'session.end'].map((action) => ({
        action,
        target: id,
      })),
      { action: 'key.rotate', target: 'old', detail: { successor: id } },
      { action: 'grant.delete', target: 'g', detail: { user: `extension:browser:${id}` } },
      { action: 'grant.delete', target: 'g', detail: { user: 'subject:bedouin' } },
      { action: 'member.invite', target: 'Abed' },
    ];
    for (const change of changes) await store.change((_, record) => record({ ...change, tenantId: acme.id }));
    await store
      .actingAs(`key:${id}`)
      .change((_, record) => record({ action: 'gateway.delete', target: 'pi' }));
    const found = async (search) => (await admin.audit.changes({ search })).map(({ target }) => target);
    expect(await found('bed')).toEqual(['Abed', 'g']);
    expect(await found('012345')).toEqual(['pi', 'g', 'old', id, id, id, id]);
    expect(await found(`key:${id}`)).toEqual(['pi']);
  });

  it('gives up after 15 s, rather than pass a part for the whole, and frees its place', async () => {
    const { admin, log } = await open();
    await log([{ subject: 'oldest' }, ...Array(1100).fill({ subject: 'bo' })]);
    const search = () => admin.audit.list({ search: 'oldest' });
    // Each look at the clock finds it 8 s later, so time is up before the oldest event is read.
    let now = performance.now();
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 8000));
    onTestFinished(() => clock.mockRestore());
    for (let attempt = 0; attempt < 4; attempt++) {
      await expect(search()).rejects.toMatchObject({
        reason: 'Invalid',
        message: expect.stringContaining('too much to search'),
      });
    }
    clock.mockRestore();
    expect(await search()).toMatchObject([{ subject: 'oldest' }]);
  });

  it("refuses a tenant's fifth at once, but not another tenant's or a later one", async () => {
    const { admin } = await open();
    const search = (tenant) =>
      admin.audit.changes({ tenant, search: 'x' }).then(
        () => 'ok',
        ({ reason }) => reason,
      );
    const outcomes = await Promise.all([...Array(5).fill('acme'), 'gym'].map(search));
    expect(outcomes).toEqual(['ok', 'ok', 'ok', 'ok', 'RateLimited', 'ok']);
    expect(await search('acme')).toBe('ok');
  });
});

it("tells the console's own tokens from the rest, whatever those are called", async () => {
  const { admin } = await open();
  await admin.tokens.create({
    tenant: 'acme',
    label: 'Explorer',
    subject: 'operator',
    origins: ['https://shop.example'],
  });
  await admin.apps.explore({ tenant: 'acme' });
  await admin.apps.open({
    id: (await admin.apps.create({ tenant: 'acme', name: 'Pulse', url: 'https://a.example/' })).id,
  });
  const listed = async (filter) =>
    (await admin.tokens.list(filter)).map(({ label, issuedFor }) => [label, issuedFor]);
  expect(await listed({})).toHaveLength(3);
  expect(await listed({ issuedFor: 'other' })).toEqual([['Explorer', undefined]]);
  expect(await listed({ issuedFor: 'explorer' })).toEqual([['Explorer', 'explorer']]);
  expect(await listed({ issuedFor: 'app' })).toEqual([['Pulse', 'app']]);
  expect(await listed({ search: 'SHOP' })).toEqual([['Explorer', undefined]]);
});

it('lists grants by user, site and device', async () => {
  const { store, admin, acme } = await open();
  const grants = [
    ['subject:ada', 'https://a.example', address],
    ['subject:adam', 'https://b.example', address],
    ['browser:Xada123', 'https://a.example', OTHER],
  ].map(([holder, origin, address], index) => {
    const content = JSON.stringify({ device: { name: 'Strap' } });
    return {
      id: `g${index}`,
      gateway_id: 'local',
      tenant_id: acme.id,
      origin,
      holder,
      address,
      content,
      saved_at: index,
    };
  });
  await store.db.insertInto('grants').values(grants).execute();
  await admin.labels.set({ address: OTHER, label: 'Bed 4' });
  const ids = async (filter) => (await admin.grants.list(filter)).map(({ id }) => id);
  expect(await ids({ user: 'subject:ada' })).toEqual(['g0']);
  expect(await ids({ origin: 'https://a.example' })).toEqual(['g2', 'g0']);
  expect(await ids({ origin: 'https://a.example', address: address.toUpperCase() })).toEqual(['g0']);
  expect(await ids({ search: 'ada' })).toEqual(['g1', 'g0']);
  expect(await ids({ search: 'bed 4' })).toEqual(['g2']);
  expect(await ids({ search: 'strap', tenant: 'gym' })).toEqual([]);
});

it('records changes to labels and apps, without what follows the origin', async () => {
  const { admin } = await open();
  await admin.labels.set({ address, label: 'Bed 4' });
  await admin.labels.delete({ address });
  await expect(admin.labels.delete({ address })).rejects.toThrow('no label');
  const { id } = await admin.apps.create({ tenant: 'acme', name: 'Pulse', url: 'https://a.example/?key=1' });
  await admin.apps.replace({ id, name: 'Beat', url: 'https://b.example/', readOnly: true });
  await admin.apps.delete({ id });
  const changes = (await admin.audit.changes({ limit: 5 })).reverse();
  expect(changes.map(({ action, tenant, target, detail }) => [action, tenant, target, detail])).toEqual([
    ['label.set', undefined, address, { label: 'Bed 4' }],
    ['label.delete', undefined, address, { label: 'Bed 4' }],
    ['app.create', 'acme', 'Pulse', { origin: 'https://a.example' }],
    ['app.update', 'acme', 'Beat', { origin: 'https://b.example', readOnly: true }],
    ['app.delete', 'acme', 'Beat', { origin: 'https://b.example', readOnly: true }],
  ]);
});
