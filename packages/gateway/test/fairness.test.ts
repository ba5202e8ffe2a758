import { LIMITS, canonicalUuid, request } from '@gattway/protocol';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { resume } from '../../../fixtures/hub.ts';
import { RawClient, outcome } from '../../../fixtures/raw-client.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { allowsDevice, narrows } from '../src/grants/scope.ts';
import { gadget, range } from './gadget.ts';

const addressOf = (i) => `c0:00:00:00:${(0x10000 + i).toString(16).slice(1).replace(/../, '$&:')}`;
const beacon = (i) => ({
  address: addressOf(i),
  addressType: 'random',
  name: `Beacon ${i}`,
  services: [],
  manufacturerData: [],
  serviceData: [],
  connectable: true,
});

/** A stack whose radio hears what the test says, besides the devices. */
async function startWithAir(devices = []) {
  const stack = await startStack({ devices });
  const scan = vi.spyOn(stack.radio, 'scan');
  const hear = (advertisement) => scan.mock.lastCall[0](advertisement);
  return { stack, hear };
}

/** The most calls of `count` in one turn of the event loop, on a clock that gains a millisecond at each. */
function perTurn() {
  const now = performance.now.bind(performance);
  const tally = { total: 0, most: 0, count };
  let inTurn = 0;
  function count() {
    if (inTurn++ === 0) setImmediate(() => (inTurn = 0));
    tally.total++;
    tally.most = Math.max(tally.most, inTurn);
  }
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + tally.total);
  onTestFinished(() => clock.mockRestore());
  return tally;
}

/** Counts each notification of this kind that the gateway's sessions make. */
function countNotifications(stack, wanted, tally) {
  for (const session of stack.gateway.sessions()) {
    const notify = session.notify.bind(session);
    session.notify = (method, params) => {
      if (method === wanted) tally.count();
      notify(method, params);
    };
  }
}

describe('rules', () => {
  it('are read a few times each, however often they are compared and matched', () => {
    let reads = 0;
    const ruleOf = (i) => ({
      get address() {
        reads++;
        return addressOf(i);
      },
    });
    const [few, more] = [300, 301].map((length) => ({
      devices: [range(length).map(ruleOf)],
      exemptions: [],
    }));
    expect([narrows(few, more), narrows(more, few)]).toEqual([false, true]);
    const allowed = range(400).filter((i) => allowsDevice(few, { ...beacon(i), companies: [] }));
    expect(allowed).toEqual(range(300));
    expect(reads).toBeLessThan(2000);
  });

  it('that only add a device make no news of the others', async () => {
    const stack = await startStack({ devices: [gadget()] });
    await stack.admin.tenants.update({ tenant: 'acme', devices: [{ name: 'Gadget' }] });
    const client = await stack.client();
    await client.choose('Gadget');
    const before = client.all('device.changed').length;
    await stack.admin.tenants.update({ tenant: 'acme', devices: [{ name: 'Gadget' }, { name: 'Other' }] });
    await client.notified('session.access');
    await client.roundTrip();
    expect(client.all('device.changed')).toHaveLength(before);
  });
});

describe("a tenant's work is spread over turns of the event loop", () => {
  it('for a large batch, in order, and with its close last', async () => {
    const stack = await startStack({ devices: [] });
    const client = await stack.client();
    const tally = perTurn();
    countNotifications(stack, 'session.pong', tally);
    const pings = range(200).map((nonce) => ({ jsonrpc: '2.0', method: 'session.ping', params: { nonce } }));
    client.send(pings.slice(0, 100));
    for (const ping of pings.slice(100)) client.send(ping);
    await client.notified('session.pong', ({ nonce }) => nonce === 199);
    expect(client.all('session.pong').map(({ nonce }) => nonce)).toEqual(range(200));
    client.send(pings);
    client.socket.close(1000);
    await expect.poll(() => stack.gateway.sessions()).toEqual([]);
    expect(tally.total).toBe(400);
    expect(tally.most).toBeLessThan(10);
  });

  it('for advertisements that many choosers hear', async () => {
    const { stack, hear } = await startWithAir();
    const client = await stack.client();
    for (const chooser of range(8)) await client.call('chooser.open', { chooser });
    const tally = perTurn();
    countNotifications(stack, 'chooser.device', tally);
    for (const i of range(10)) hear(beacon(i));
    await expect.poll(() => tally.total).toBe(80);
    expect(tally.most).toBeLessThan(10);
  });

  it('for a grant that many sessions share', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const token = await stack.token({ subject: 'ada' });
    const [client] = await Promise.all(range(20).map(() => RawClient.start(stack.url, token)));
    const tally = perTurn();
    countNotifications(stack, 'device.changed', tally);
    await client.choose('Gadget');
    await expect.poll(() => tally.total).toBe(20);
    expect(tally.most).toBeLessThan(10);
  });

  it('for renewals', async () => {
    const stack = await startStack({ devices: [] });
    const token = await stack.token();
    const client = await RawClient.start(stack.url, token);
    const [{ authority }] = stack.gateway.sessions();
    const verify = authority.verify.bind(authority);
    let [running, most] = [0, 0];
    authority.verify = (...args) => {
      most = Math.max(most, ++running);
      return verify(...args).finally(() => running--);
    };
    const ids = range(40).map((i) => `renewal ${i}`);
    client.send(ids.map((id) => request(id, 'session.renew', { token })));
    for (const id of ids) expect(await outcome(client.reply(id))).toBe('accepted');
    expect(most).toBeLessThanOrEqual(4);
  });
});

it('matches a long list of filters once against what a device repeats', async () => {
  const { stack, hear } = await startWithAir();
  const client = await stack.client();
  const filters = range(200).map((i) => ({ services: Array(20).fill(canonicalUuid(0xc000 + i)) }));
  await client.call('chooser.open', { chooser: 1, filters });
  const { includes } = Array.prototype;
  const uuid = canonicalUuid(0xbeef);
  let lookups = 0;
  Array.prototype.includes = function (...args) {
    if (this[0] === uuid) lookups++;
    return includes.apply(this, args);
  };
  onTestFinished(() => void (Array.prototype.includes = includes));
  for (const rssi of range(20)) hear({ ...beacon(0), rssi, services: [uuid] });
  hear({ ...beacon(0), services: [canonicalUuid(0xc007)] });
  await client.notified('chooser.device');
  expect(lookups).toBe(200);
});

describe('a scan', () => {
  it('reports all of a thousand devices, though first reports are dropped', async () => {
    const { stack, hear } = await startWithAir();
    const client = await stack.client({ scan: true }, { hello: { batch: true } });
    await client.call('scan.start', { scan: 1 });
    const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
    onTestFinished(() => clock.mockRestore());
    for (let round = 0; round < 10 && client.all('advertisement').length < 1000; round++) {
      for (const i of range(1000)) hear(beacon(i));
      await client.roundTrip();
    }
    expect(new Set(client.all('advertisement').map(({ name }) => name)).size).toBe(1000);
    expect(client.all('advertisement')).toHaveLength(1000);
  });

  it('reports after a resume what the dead socket may have lost', async () => {
    const { stack, hear } = await startWithAir();
    const token = await stack.token({ scan: true });
    const client = await RawClient.start(stack.url, token, { hello: { resumable: true } });
    await client.call('scan.start', { scan: 1 });
    client.socket.terminate();
    hear(beacon(0));
    await expect.poll(() => stack.gateway.stats().detachedSessions).toBe(1);
    hear(beacon(1));
    const resumed = await resume(stack.url, token, client);
    for (const i of range(2)) hear(beacon(i));
    await expect
      .poll(() => resumed.all('advertisement').map(({ name }) => name))
      .toEqual(['Beacon 0', 'Beacon 1']);
  });
});

it('offers thousands of devices in a chooser, and says when there are more', async () => {
  const { stack, hear } = await startWithAir();
  const client = await stack.client({}, { hello: { batch: true } });
  await client.call('chooser.open', { chooser: 1 });
  for (const i of range(LIMITS.devicesInRange + 5)) hear(beacon(i));
  expect(await client.notified('chooser.full')).toEqual({ chooser: 1, full: true });
  expect(client.all('chooser.device')).toHaveLength(LIMITS.devicesInRange);
  const { id } = client.all('chooser.device')[999];
  expect(await client.call('chooser.choose', { chooser: 1, device: id })).toMatchObject({
    name: 'Beacon 999',
  });
  expect(client.all('chooser.full')).toHaveLength(1);
});

describe('the audit log', () => {
  async function scanning(stack, subject) {
    const client = await stack.client({ scan: true, subject });
    await client.call('scan.start', { scan: 1 });
    const { device } = await client.notified('advertisement');
    return { client, device };
  }

  it('has no event for a grant that changes nothing', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const { client, device } = await scanning(stack);
    await Promise.all(range(20).map(() => client.call('scan.adopt', { device })));
    expect(await stack.admin.audit.list()).toMatchObject([{ action: 'grant' }]);
  });

  it("sums one user's loop over all its sessions, and loses no count", async () => {
    const stack = await startStack({ devices: [gadget()] });
    const token = await stack.token({ scan: true });
    const clients = await Promise.all(range(5).map(() => RawClient.start(stack.url, token)));
    // However slow the machine, the loop falls into one period.
    const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
    onTestFinished(() => clock.mockRestore());
    await Promise.all(
      clients.map(async (client) => {
        await client.call('scan.start', { scan: 1 });
        const { device } = await client.notified('advertisement');
        const calls = range(100).flatMap(() => ['scan.adopt', 'device.forget']);
        await Promise.allSettled(calls.map((method) => client.call(method, { device })));
      }),
    );
    clock.mockRestore();
    const ada = await scanning(stack, 'ada');
    await ada.client.call('scan.adopt', { device: ada.device });
    await stack.restart();
    const events = await stack.admin.audit.list({ limit: 2000 });
    expect(events).toHaveLength(203);
    expect(events.reduce((sum, { count = 1 }) => sum + count, 0)).toBe(1001);
  });
});

it("gives all of a tenant's sessions one list of its rules", async () => {
  const stack = await startStack({ devices: [] });
  await stack.admin.tenants.update({ tenant: 'acme', devices: [{ name: 'Gadget' }] });
  await stack.client();
  await stack.client();
  const [one, other] = stack.gateway.sessions().map(({ claims }) => claims.devices[0]);
  expect(one).toBe(other);
});
