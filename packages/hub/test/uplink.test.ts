import { createBluetooth } from '@gattway/polyfill';
import { describe, expect, it, onTestFinished } from 'vitest';
import { resume, startTestHub } from '../../../fixtures/hub.ts';
import { startRelay } from '../../../fixtures/relay.ts';
import { Connection } from '../src/uplink/connection.ts';
import { backOff } from '../src/dialling/redial.ts';
import { dialHub } from '../src/uplink/dial.ts';
import { HubAuthority } from '../src/uplink/hub-authority.ts';
import { checkUplinkOptions } from '../src/uplink/options.ts';
import { openSqliteStore } from '../../accounts/src/store/sqlite.ts';
import { MONITOR, outcome, RawClient, recordingLog } from '../../../fixtures/admin.ts';

const RESUMABLE = { hello: { resumable: true } };
const KEY = `gwj_${'0'.repeat(16)}_${'0'.repeat(64)}`;

async function takeDown(hub, pi) {
  pi.uplink.refusing = true;
  pi.uplink.cut();
  await hub.sees('pi', false);
}

async function bringBack(hub, pi) {
  pi.uplink.refusing = false;
  await hub.sees('pi', true);
}

describe('an uplink', () => {
  it('needs TLS beyond loopback unless told otherwise, and a join key', () => {
    const check = (url, more = {}) => checkUplinkOptions({ url, key: KEY, ...more }).url.href;
    for (const url of [
      'ws://hub.example',
      'http://192.0.2.1',
      'ws://127.0.0.1.example',
      'ws://localhost.example',
    ]) {
      expect(() => check(url)).toThrow('--hub-allow-insecure');
    }
    expect(check('http://hub.example', { allowInsecure: true })).toBe('ws://hub.example/v1/uplink');
    expect(check('https://hub.example/ble/')).toBe('wss://hub.example/ble/v1/uplink');
    for (const host of ['localhost', '127.0.0.1:1', '[::1]']) expect(check(`ws://${host}`)).toContain(host);
    expect(() => check('hub.example')).toThrow("Expected the hub's address");
    expect(() => check('wss://hub.example', { key: 'gwa_1' })).toThrow('not a join key');
    expect(() => check('wss://hub.example', { devices: ['colour=red'] })).toThrow('"colour=red"');
  });

  it('backs off with jitter', () => {
    for (const [failures, least, most] of [
      [0, 125, 250],
      [2, 500, 1000],
      [2000, 2500, 5000],
    ]) {
      const waits = Array.from({ length: 20 }, () => backOff(failures, false));
      expect(waits.filter((wait) => wait < least || wait > most)).toEqual([]);
      expect(new Set(waits).size).toBeGreaterThan(10);
    }
    expect(backOff(0, true)).toBeGreaterThanOrEqual(15_000);
  });

  it('passes on how a client closed: for good, to resume, or in answer to an expiry', async () => {
    const hub = await startTestHub();
    const { gateway } = await hub.join('pi', { devices: [] });
    const attached = () => gateway.sessions().map((session) => session.attached);
    for (const code of [1000, 1001]) {
      (await hub.client({}, RESUMABLE)).socket.close(code);
      await expect.poll(attached).toEqual([]);
    }
    const expiring = await hub.client({ ttl: '2s' }, RESUMABLE);
    expect(await expiring.ended()).toBe('TokenExpired');
    await expect.poll(attached).toEqual([]);
    (await hub.client({}, RESUMABLE)).socket.close(4001);
    (await hub.client({}, RESUMABLE)).socket.terminate();
    await expect.poll(attached).toEqual([false, false]);
  });

  it('lets sessions resume after it is cut, or the hub restarts', async () => {
    const hub = await startTestHub();
    const pi = await hub.join();
    const token = await hub.token();
    let client = await RawClient.start(hub.url, token, RESUMABLE);
    const link = await client.connectTo(MONITOR.name);
    for (const fail of [() => pi.uplink.cut(), () => hub.restart()]) {
      await fail();
      expect(await client.closed).toBe(4001);
      expect(client.all('session.ended')).toEqual([]);
      await hub.sees('pi', true);
      client = await resume(hub.url, token, client);
      expect(await client.call('gatt.read', link.at('2a38'))).toHaveProperty('value');
    }
  });

  it('is found dead by both ends when it falls silent, and is dialled again', async () => {
    const hub = await startTestHub({ leaseMs: 2000 });
    const pi = await hub.join('pi', { devices: [] });
    const client = await hub.client({}, RESUMABLE);
    pi.uplink.refusing = true;
    pi.uplink.blackHole();
    expect(await client.closed).toBe(4001);
    await expect.poll(() => pi.gateway.sessions()[0].attached).toBe(false);
    await bringBack(hub, pi);
  });

  it('serves nobody once the hub has been unable to read its store for a lease', async () => {
    const hub = await startTestHub({ leaseMs: 2000 });
    await hub.join('pi', { devices: [] });
    const token = await hub.token();
    const client = await RawClient.start(hub.url, token, RESUMABLE);
    const store = await openSqliteStore(hub.dataDir);
    onTestFinished(() => store.close());
    await store.db.schema.alterTable('meta').renameTo('away').execute();
    expect(await client.closed).toBe(4001);
    expect(await outcome(resume(hub.url, token, client))).toBe('InternalError');
    await store.db.schema.alterTable('away').renameTo('meta').execute();
    await expect.poll(() => outcome(resume(hub.url, token, client))).toBe('accepted');
  });

  it('applies what was revoked while it was down before it serves anyone, and then reports its events', async () => {
    const hub = await startTestHub();
    const pi = await hub.join();
    const [revokedToken, token] = [await hub.token(), await hub.token({ subject: 'ada' })];
    const revoked = await RawClient.start(hub.url, revokedToken, RESUMABLE);
    const client = await RawClient.start(hub.url, token, RESUMABLE);
    await revoked.connectTo('HMSoft');
    await client.connectTo(MONITOR.name);

    await takeDown(hub, pi);
    expect(await outcome(resume(hub.url, token, client))).toBe('GatewayOffline');
    await hub.admin.tokens.revoke({ token: revokedToken });
    await hub.admin.grants.delete({ id: (await hub.admin.grants.list())[0].id });
    await bringBack(hub, pi);
    expect(pi.gateway.sessions().map(({ id, addresses }) => [id, addresses])).toEqual([
      [client.welcome.session, []],
    ]);
    expect(await outcome(resume(hub.url, revokedToken, revoked))).toBe('TokenRevoked');
    expect(await (await resume(hub.url, token, client)).call('device.list')).toEqual([]);
    const disconnects = async () =>
      (await hub.admin.audit.list()).filter(({ action }) => action === 'disconnect');
    await expect.poll(disconnects).toHaveLength(2);
  });

  it('serves the other clients while one reads nothing, and then ends that one', async () => {
    const hub = await startTestHub();
    const pi = await hub.join('pi', { devices: [], maxBacklogBytes: 1024 * 1024 });
    const road = await startRelay(hub.url);
    onTestFinished(() => road.close());
    await RawClient.start(road.url, await hub.token());
    const [slow] = pi.gateway.sessions();
    const other = await hub.client();
    road.stall();
    let sent = 0;
    while (pi.gateway.sessions().includes(slow)) {
      slow.notify('session.pong', { nonce: 0, padding: 'x'.repeat(100_000) });
      await other.roundTrip();
      // The kernel takes a few megabytes. A hub that took the rest would never let the gateway notice.
      expect((sent += 100_000)).toBeLessThan(16_000_000);
    }
    await other.roundTrip();
  });

  it("judges expiry by the hub's clock when the gateway's is wrong", async () => {
    const hubTime = Date.now() + 86_400_000;
    const call = async () => ({ verdicts: [], grantsRevision: 0, now: hubTime });
    const gateway = { sessions: () => [], reloadGrants: async () => {} };
    const authority = new HubAuthority({ gateway, call, cap: [] });
    await authority.sync(true);
    const { expiresAt } = authority.claimsOf({
      claims: { devices: [], expiresAt: hubTime + 600_000 },
      ticket: '',
    });
    expect(Math.round((expiresAt - Date.now()) / 60_000)).toBe(10);
  });

  it('tells a page at once that the gateway is offline, and that it is back', async () => {
    const hub = await startTestHub();
    const pi = await hub.join();
    const bluetooth = createBluetooth({ url: hub.url, token: await hub.token() });
    onTestFinished(() => bluetooth.gattway.close());
    const changes = [];
    bluetooth.addEventListener('availabilitychanged', ({ value }) => changes.push(value));
    const device = await bluetooth.requestDevice({ filters: [{ services: ['heart_rate'] }] });
    await device.gatt.connect();

    await takeDown(hub, pi);
    await expect.poll(() => changes).toEqual([false]);
    expect(await bluetooth.getAvailability()).toBe(false);
    await bringBack(hub, pi);
    await expect.poll(() => changes).toEqual([false, true]);
    expect(device.gatt.connected).toBe(true);
  });
});

describe('a gateway that is not to be trusted', () => {
  /** Joins as `rogue`, which has the tenant `gym`, and answers each of the hub's calls from `answers`. */
  async function start(answers = {}) {
    const log = recordingLog();
    const hub = await startTestHub({ log });
    const [acme] = await hub.admin.tenants.list();
    const gym = await hub.admin.tenants.create({ name: 'gym', devices: 'all' });
    const { key } = await hub.admin.gateways.create({ name: 'rogue', tenants: ['gym'] });
    const { socket } = await dialHub(checkUplinkOptions({ url: hub.url, key }));
    const openings = [];
    const rogue = new Connection(socket, (stream, opening) => {
      openings.push(opening);
      stream.send(JSON.stringify({ result: answers[opening.method] ?? null }));
      stream.close(1000);
    });
    onTestFinished(() => rogue.close());
    await rogue.call('ready', {});
    return { hub, acme, gym, rogue, socket, openings, key, log };
  }

  it("cannot join with another's id, and sees neither another's clients nor any token", async () => {
    const { hub, key, openings, log } = await start();
    const pi = await hub.join('pi', { devices: [] });
    const forged = pi.key.slice(0, -64) + key.slice(-64);
    expect(await outcome(dialHub(checkUplinkOptions({ url: hub.url, key: forged })))).toBe('TokenUnknownKey');
    await (await hub.client()).roundTrip();
    const token = await hub.token({ tenant: 'gym' });
    await RawClient.start(hub.url, token).catch(() => undefined);
    const clients = openings.filter(({ method }) => method === 'client');
    expect(clients).toMatchObject([{ params: { warrant: { claims: { tenantName: 'gym' } } } }]);
    expect(JSON.stringify(clients)).not.toContain(token.split('.')[2]);
    expect(log.lines.join()).not.toContain(key.slice(-64));
  });

  it('cannot speak for a tenant that is not assigned to it', async () => {
    const answers = {};
    const { hub, acme, gym, rogue } = await start(answers);
    await hub.join('pi');
    await (await hub.client({ subject: 'ada' })).choose(MONITOR.name);
    const who = (tenantId) => ({
      tenantId,
      tenant: 'acme',
      tenantName: 'acme',
      tokenId: 'forged',
      origin: '',
    });

    const event = { at: Date.now(), action: 'write', session: 's', address: MONITOR.address };
    const events = [acme, gym].map(({ id }, sequence) => ({ ...event, ...who(id), sequence }));
    for (let i = 0; i < 2; i++) await rogue.call('audit', { writer: 'w', events });
    const forged = (rows) => rows.filter(({ tokenId }) => tokenId === 'forged');
    expect(forged(await hub.admin.audit.list())).toMatchObject([{ tenant: 'gym', gateway: 'rogue' }]);

    const time = new Date().toISOString();
    const session = { id: 's', attached: true, addresses: [], startedAt: time, expiresAt: time };
    answers.sessions = [acme, gym].map(({ id }) => ({ ...session, ...who(id) }));
    expect(forged(await hub.admin.sessions.list())).toMatchObject([{ tenant: 'gym', gateway: 'rogue' }]);

    const owner = { tenantId: acme.id, origin: '', user: 'subject:ada' };
    const grant = {
      device: { ...MONITOR, addressType: 'public', services: [], companies: [] },
      companies: [],
    };
    expect(await rogue.call('listGrants', { owner })).toEqual([]);
    for (const [method, params] of [
      ['saveGrant', { owner, grant }],
      ['removeGrant', { owner, address: MONITOR.address }],
      ['verify', { token: await hub.token(), origin: '' }],
    ]) {
      expect([method, await outcome(rogue.call(method, params))]).toEqual([method, 'TokenGateway']);
    }
    expect(await outcome(rogue.call('sync', { tickets: [`${'A'.repeat(22)}{}`], all: true }))).toBe(
      'InvalidParams',
    );
    const huge = {
      owner: { ...owner, tenantId: gym.id },
      grant: { ...grant, services: Array(1000).fill('180d') },
    };
    expect(await outcome(rogue.call('saveGrant', huge))).toBe('LimitExceeded');
    expect(await hub.admin.grants.list()).toMatchObject([{ gateway: 'pi' }]);
  });

  it('is not believed when its answers are malformed, and is dropped when its packets are', async () => {
    const { hub, rogue, socket } = await start({ status: { radio: '<script>' } });
    expect(await hub.admin.gateways.list()).toMatchObject([{ online: false }]);
    expect(await outcome(rogue.call('audit', { writer: 'w', events: [{}] }))).toBe('InvalidParams');
    socket.send(Buffer.from('nonsense that is long enough'));
    expect((await rogue.ended).message).toBe('The connection was lost.');
    expect(await outcome(hub.client({ tenant: 'gym' }))).toBe('GatewayOffline');
  });
});
