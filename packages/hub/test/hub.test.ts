import { signToken } from '@gattway/accounts';
import { msgpackCodec } from '@gattway/protocol';
import { describe, expect, it } from 'vitest';
import { startTestHub } from '../../../fixtures/hub.ts';
import { openStore } from '../../accounts/src/store/open-store.ts';
import {
  apiClient,
  jwt,
  MONITOR,
  outcome,
  RawClient,
  signingKey,
  tryToken,
} from '../../../fixtures/admin.ts';

const names = (rows) => rows.map(({ name }) => name);

async function offered(client) {
  await client.choose(MONITOR.name);
  return [...new Set(names(client.all('chooser.device')))];
}

describe('a hub', () => {
  it('relays a client to its gateway in either encoding, and keeps the audit log', async () => {
    const hub = await startTestHub();
    const pi = await hub.join();
    await hub.admin.labels.set({ address: MONITOR.address, label: 'Bed 4' });
    for (const options of [{}, { codec: msgpackCodec }]) {
      const client = await hub.client({ subject: 'ada' }, options);
      await client.call('chooser.open', { chooser: 0 });
      await client.notified('chooser.device', ({ label }) => label === 'Bed 4');
      const link = await client.connectTo('HMSoft');
      await client.call('gatt.write', { ...link.at('ffe1'), value: Buffer.from('hello') });
      client.socket.close(1000);
    }
    const actions = async (admin) => (await admin.audit.list()).map(({ action }) => action).sort();
    // The second choice adds nothing to the grant.
    const expected = ['connect', 'connect', 'disconnect', 'disconnect', 'grant', 'write', 'write'];
    await expect.poll(() => actions(hub.admin)).toEqual(expected);
    expect((await hub.admin.audit.list({ tenant: 'acme' }))[0]).toMatchObject({
      gateway: 'pi',
      subject: 'ada',
    });
    // The gateway's owner sees what the hub's clients did, and not as the local tenant's doing.
    expect((await pi.admin.audit.list())[0].tenant).toBe('hub:acme');
    expect(await pi.admin.audit.list({ tenant: 'acme' })).toEqual([]);
  });

  it('sends a token to the gateway that it names, or to the first one of its tenant', async () => {
    const hub = await startTestHub();
    await hub.admin.tenants.create({ name: 'gym', devices: 'all' });
    expect(await tryToken(hub, await hub.token())).toBe('TokenGateway');
    const east = await hub.join('east', { devices: [] });
    const west = await hub.join('west', { devices: [], tenants: ['gym'] });
    const counts = () => [east, west].map(({ gateway }) => gateway.sessions().length);
    await hub.client();
    expect(counts()).toEqual([1, 0]);
    for (const gateway of ['west', 'nowhere']) {
      await expect(hub.client({ gateway })).rejects.toThrow(`The tenant has no gateway named "${gateway}".`);
    }

    await hub.admin.gateways.update({ gateway: 'west', tenants: ['gym', 'acme'] });
    await hub.client();
    const client = await hub.client({ gateway: 'west', subject: 'ada' });
    expect(counts()).toEqual([2, 1]);
    const renewal = { token: await hub.token({ gateway: 'east', subject: 'ada' }) };
    expect(await outcome(client.call('session.renew', renewal))).toBe('TokenGateway');

    await hub.admin.gateways.update({ gateway: 'west', tenants: ['gym'] });
    expect(await client.ended()).toBe('TokenGateway');
    expect(counts()).toEqual([2, 0]);
  });

  it('keeps earlier tokens that name no gateway on theirs, until the tenant loses it', async () => {
    const hub = await startTestHub();
    await hub.admin.gateways.create({ name: 'annex' });
    const ward = await hub.join('ward', { devices: [] });
    const { key } = await hub.admin.keys.create({ tenant: 'acme', kind: 'signing' });
    const tokens = [await hub.token(), await signToken({ key })];
    const assign = (gateway, tenants) => hub.admin.gateways.update({ gateway, tenants });
    await assign('annex', ['acme']);
    await assign('ward', ['acme']);
    await hub.admin.gateways.create({ name: 'zoo', tenants: ['acme'] });
    for (const token of tokens) await RawClient.start(hub.url, token);
    expect(ward.gateway.sessions()).toHaveLength(2);

    await assign('ward', []);
    await expect(hub.client()).rejects.toThrow('must name one');
    await assign('annex', []);
    await assign('ward', ['acme']);
    expect(await hub.admin.gateways.routes({ tenant: 'acme' })).toEqual(['zoo']);
  });

  it('carries revocations, narrower rules and deletions to live sessions, renewed ones too', async () => {
    const hub = await startTestHub();
    await hub.join();
    const admin = await hub.outsideAdmin();
    const [revoked, narrowed] = [await hub.client({ subject: 'ada' }), await hub.client({ subject: 'bob' })];
    const token = await hub.token({ subject: 'ada', readOnly: true });
    expect(await revoked.call('session.renew', { token })).toMatchObject({ readOnly: true });
    await admin.tokens.revoke({ token });
    expect(await revoked.ended()).toBe('TokenRevoked');
    expect(await revoked.closed).toBe(4000);
    expect(await tryToken(hub, token)).toBe('TokenRevoked');

    const link = await narrowed.connectTo(MONITOR.name);
    await admin.tenants.update({ tenant: 'acme', devices: ['name=HMSoft'] });
    await link.lost();
    await admin.tenants.update({ tenant: 'acme', devices: 'all' });
    await expect.poll(() => narrowed.call('device.list')).toHaveLength(1);
    await admin.tenants.delete({ tenant: 'acme' });
    expect(await narrowed.ended()).toBe('TokenRevoked');
    expect(await admin.grants.list()).toEqual([]);
  });

  it('takes tokens that were asked for or signed offline, and ends them with their keys', async () => {
    const hub = await startTestHub();
    await hub.join('pi', { devices: [] });
    const [api, signing] = [await hub.admin.keys.create({ tenant: 'acme' }), await signingKey(hub)];
    const { token } = (await apiClient(hub, api.key)('POST /v1/tokens', { gateway: 'pi' })).body;
    const asked = await RawClient.start(hub.url, token);
    const signed = await RawClient.start(hub.url, jwt(signing, { gateway: 'pi' }));
    expect(await tryToken(hub, jwt(signing, { origins: ['https://a.example'] }))).toBe('TokenOrigin');

    await hub.admin.keys.delete({ id: api.id });
    expect(await asked.ended()).toBe('TokenRevoked');
    const successor = await hub.admin.keys.rotate({ id: signing.id, overlap: '1m' });
    await signed.notified('session.access', ({ expiresInMs }) => expiresInMs <= 60_000);
    const renewed = await signed.call('session.renew', { token: jwt(successor) });
    expect(renewed.expiresInMs).toBeGreaterThan(60_000);
  });

  it("keeps each gateway's grants, and withdraws them from live sessions", async () => {
    const hub = await startTestHub();
    const [east] = [await hub.join('east'), await hub.join('west', { devices: [] })];
    const ada = { subject: 'ada', gateway: 'east' };
    const device = await (await hub.client(ada)).choose(MONITOR.name);
    await east.restart();
    await hub.sees('east', true);
    const client = await hub.client(ada);
    expect(await client.call('device.list')).toEqual([device]);
    expect(await (await hub.client({ ...ada, gateway: 'west' })).call('device.list')).toEqual([]);

    const grants = await hub.admin.grants.list({ tenant: 'acme' });
    expect(grants).toMatchObject([{ gateway: 'east', user: 'subject:ada', address: MONITOR.address }]);
    await hub.admin.grants.delete({ id: grants[0].id });
    await client.notified('device.forgotten');
  });

  it('counts quotas at each gateway', async () => {
    const hub = await startTestHub();
    await hub.admin.tenants.update({ tenant: 'acme', quotas: { sessions: 1 } });
    for (const gateway of ['east', 'west']) {
      await hub.join(gateway, { devices: [] });
      expect(await outcome(hub.client({ gateway }))).toBe('accepted');
      expect(await outcome(hub.client({ gateway }))).toBe('QuotaExceeded');
    }
  });

  it('never confuses its tenant with a local one of the same name', async () => {
    const hub = await startTestHub();
    const pi = await hub.join();
    expect(await tryToken(hub, await pi.token())).toBe('TokenUnknownKey');
    expect(await tryToken(pi, await hub.token())).toBe('TokenUnknownKey');
    const local = await pi.client({ subject: 'ada' });
    await local.connectTo(MONITOR.name);
    const remote = await hub.client({ subject: 'ada' });
    expect(await remote.call('device.list')).toEqual([]);
    expect(await outcome(remote.connectTo(MONITOR.name))).toBe('DeviceBusy');

    expect(await hub.admin.sessions.list()).toMatchObject([{ id: remote.welcome.session, tenant: 'acme' }]);
    expect(await pi.admin.sessions.list({ tenant: 'acme' })).toMatchObject([{ id: local.welcome.session }]);
    expect(await hub.admin.devices.links()).toEqual([]);
    await expect(hub.admin.devices.release({ address: MONITOR.address })).rejects.toThrow('Nobody holds');
    await pi.admin.tenants.delete({ tenant: 'acme' });
    await local.ended();
    expect(await remote.call('device.list')).toHaveLength(1);
  });

  it("reaches only the devices that the gateway's owner allows, whatever it renews or changes", async () => {
    const hub = await startTestHub();
    await hub.join('pi', { hub: { devices: [`address=${MONITOR.address}`] } });
    await expect.poll(async () => names(await hub.admin.devices.air())).toEqual([MONITOR.name]);
    const client = await hub.client({ scan: true });
    await client.call('chooser.open', { chooser: 0 });
    await client.call('session.renew', { token: await hub.token() });
    expect(await offered(client)).toEqual([MONITOR.name]);
    await hub.admin.tenants.update({ tenant: 'acme', exemptions: ['1812'] });
    await client.notified('session.access', ({ exemptions }) => exemptions.length > 0);
    // By the third signal, the other devices have advertised too.
    const signals = client.all('chooser.signal').length;
    await expect.poll(() => client.all('chooser.signal').length).toBeGreaterThan(signals + 2);
    expect(await offered(client)).toEqual([MONITOR.name]);
  });

  it('shows the operator the air, links and sessions, and a tenant only its own gateways', async () => {
    const hub = await startTestHub();
    await hub.admin.tenants.create({ name: 'gym' });
    await hub.admin.gateways.create({ name: 'attic', tenants: ['gym'] });
    await hub.join('pi', { tenants: ['acme', 'gym'] });
    await hub.admin.labels.set({ address: MONITOR.address, label: 'Bed 4' });
    const client = await hub.client();
    const admin = await hub.outsideAdmin();
    await expect
      .poll(() => admin.devices.air({ gateway: 'pi' }))
      .toContainEqual(expect.objectContaining({ ...MONITOR, label: 'Bed 4', rssi: expect.any(Number) }));
    const link = await client.connectTo(MONITOR.name);

    const acme = apiClient(hub, (await admin.keys.create({ tenant: 'acme' })).key);
    const pi = { name: 'pi', local: false, online: true, radio: 'ready', slots: 8, slotsUsed: 1 };
    expect((await acme('GET /v1/gateways')).body).toMatchObject([{ ...pi, tenants: ['acme'] }]);
    expect(await admin.gateways.list()).toMatchObject([
      { name: 'attic', online: false },
      { ...pi, tenants: ['acme', 'gym'] },
    ]);
    expect(names(await admin.gateways.list({ after: 'attic' }))).toEqual(['pi']);
    const operator = apiClient(hub, (await admin.keys.create({ kind: 'operator' })).key);
    expect((await operator('GET /metrics')).body).toMatch(/^gattway_hub_gateways 1$/m);
    await expect(admin.devices.links()).rejects.toThrow('Name the gateway');
    await expect(admin.devices.links({ gateway: 'attic' })).rejects.toThrow('offline');
    expect(await admin.devices.links({ gateway: 'pi' })).toMatchObject([
      { ...MONITOR, tenant: 'acme', sessions: [client.welcome.session] },
    ]);
    await admin.devices.release({ gateway: 'pi', address: MONITOR.address });
    expect(await link.lost()).toBe('Disconnected');
    await expect(admin.sessions.end({ tenant: 'gym', id: client.welcome.session })).rejects.toThrow(
      'no live',
    );
    expect((await acme(`DELETE /v1/sessions/${client.welcome.session}`)).status).toBe(204);
    expect(await client.ended()).toBe('SessionEvicted');
  });

  it('stores a join key hashed, and cuts the uplink when it is replaced or deleted', async () => {
    const hub = await startTestHub();
    const [east] = [await hub.join('east', { devices: [] }), await hub.join('west', { devices: [] })];
    const store = await openStore(hub.dataDir, hub);
    const rows = await store.db
      .selectFrom('gateways')
      .selectAll()
      .execute()
      .finally(() => store.close());
    expect(JSON.stringify(rows)).toContain('east');
    expect(JSON.stringify(rows)).not.toContain(east.key.slice(-64));
    const client = await RawClient.start(hub.url, await hub.token({ gateway: 'east' }));
    await hub.admin.gateways.replaceKey({ gateway: 'east' });
    expect(await client.closed).toBe(4001);
    await east.restart();
    await expect(hub.client({ gateway: 'east' })).rejects.toThrow('The gateway "east" is offline.');

    const other = await hub.client({ gateway: 'west' });
    await hub.admin.gateways.delete({ gateway: 'west' });
    expect(await other.closed).toBe(4001);
    expect(await outcome(hub.client({ gateway: 'west' }))).toBe('TokenGateway');
  });
});
