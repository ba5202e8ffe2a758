import { describe, expect, it } from 'vitest';
import { outcome } from '../../../fixtures/raw-client.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { DATA, HANGING, STREAM, bytes, firstBytes, gadget, range } from './gadget.ts';

async function twoOnOneLink(options = {}) {
  const stack = await startStack({ devices: [gadget()], ...options });
  const [a, b] = [await stack.client(), await stack.client()];
  const [linkA, linkB] = [await a.connectTo('Gadget'), await b.connectTo('Gadget')];
  return { stack, device: stack.simulator.device('Gadget'), a, b, linkA, linkB };
}

describe('sessions of one tenant', () => {
  it('share a link, which lasts until the last one leaves', async () => {
    const { stack, device, a, b, linkA, linkB } = await twoOnOneLink();
    expect(stack.gateway.links()).toMatchObject([{ sessions: [a.welcome.session, b.welcome.session] }]);
    await a.call('gatt.disconnect', { connection: linkA.connection });
    expect(await outcome(b.call('gatt.read', linkB.at(DATA)))).toBe('accepted');
    b.socket.terminate();
    await expect.poll(() => device.connected).toBe(false);
    await expect.poll(() => stack.gateway.stats().links).toBe(0);
  });

  it('have their subscriptions counted', async () => {
    const { device, a, b, linkA, linkB } = await twoOnOneLink();
    const stream = device.characteristic(STREAM);
    await a.call('gatt.subscribe', linkA.at(STREAM));
    await b.call('gatt.subscribe', linkB.at(STREAM));
    stream.notify([1]);
    await a.call('gatt.read', linkA.at(DATA));
    await a.call('gatt.unsubscribe', linkA.at(STREAM));
    stream.notify([2]);
    await expect.poll(() => firstBytes(linkB.values())).toEqual([1, 2]);
    b.socket.terminate();
    await expect.poll(() => stream.subscribed).toBe(false);
    await a.roundTrip();
    expect(firstBytes(linkA.values())).toEqual([1]);
    expect(device.connected).toBe(true);
  });

  it('take turns, each in its own order', async () => {
    const { device, a, b, linkA, linkB } = await twoOnOneLink();
    device.stalled = true;
    const write = (client, link, byte) => client.call('gatt.write', { ...link.at(DATA), value: bytes(byte) });
    const writes = range(50).map((i) => write(a, linkA, i));
    await a.roundTrip();
    writes.push(write(b, linkB, 100), write(b, linkB, 101));
    await b.roundTrip();
    device.stalled = false;
    await Promise.all(writes);
    const order = firstBytes(device.characteristic(DATA).writes);
    expect(order.filter((byte) => byte < 100)).toEqual(range(50));
    expect(order.slice(0, 6).filter((byte) => byte >= 100)).toEqual([100, 101]);
  });

  it('all hear, once, that the operator released the device', async () => {
    const { stack, device, a, linkA, linkB } = await twoOnOneLink();
    const pending = outcome(a.call('gatt.read', linkA.at(HANGING)));
    await a.roundTrip();
    expect(stack.gateway.release(device.address)).toBe(true);
    expect([await linkA.lost(), await linkB.lost(), await pending]).toEqual(Array(3).fill('Disconnected'));
    await expect.poll(() => stack.gateway.stats().links).toBe(0);
    expect(a.all('gatt.disconnected')).toHaveLength(1);
    expect(stack.gateway.release(device.address)).toBe(false);
  });
});

describe('tenants', () => {
  it('find a device busy while another holds it, and free the moment it lets go', async () => {
    const stack = await startStack({ devices: [gadget()] });
    await stack.admin.tenants.create({ name: 'beta', devices: 'all' });
    const [holder, other] = [await stack.client(), await stack.client({ tenant: 'beta' })];
    const { connection } = await holder.connectTo('Gadget');
    const device = await other.choose('Gadget');
    expect(other.all('chooser.device')).toMatchObject([{ busy: true }]);
    await expect(other.connect(device)).rejects.toThrow('another tenant');
    await holder.call('gatt.disconnect', { connection });
    expect(await outcome(other.connect(device))).toBe('accepted');
  });

  it('are held to their quota of links, which leaves slots for the rest', async () => {
    const stack = await startStack({
      devices: ['A', 'B'].map((name) => gadget(name)),
      radio: { maxLinks: 2 },
    });
    await stack.admin.tenants.create({ name: 'beta', devices: 'all', quotas: { links: 1 } });
    const greedy = await stack.client({ tenant: 'beta' });
    await greedy.connectTo('A');
    await expect(greedy.connectTo('B')).rejects.toMatchObject({
      reason: 'QuotaExceeded',
      message: expect.stringContaining('--quota-links'),
    });
    expect(await outcome((await stack.client()).connectTo('B'))).toBe('accepted');
  });

  it('are held to their quota of sessions', async () => {
    const stack = await startStack({ devices: [] });
    await stack.admin.tenants.create({ name: 'beta', quotas: { sessions: 1 } });
    const first = await stack.client({ tenant: 'beta' });
    expect(await outcome(stack.client({ tenant: 'beta' }))).toBe('QuotaExceeded');
    first.notify('session.close');
    await first.closed;
    expect(await outcome(stack.client({ tenant: 'beta' }))).toBe('accepted');
  });

  it('are held to their request rate across sessions, and can still let go', async () => {
    const stack = await startStack({ devices: [] });
    await stack.admin.tenants.create({ name: 'beta', quotas: { requestsPerSecond: 1 } });
    const clients = [await stack.client({ tenant: 'beta' }), await stack.client({ tenant: 'beta' })];
    const burst = (client) => Promise.all(range(50).map(() => outcome(client.call('device.list'))));
    const outcomes = (await Promise.all(clients.map(burst))).flat();
    expect(new Set(outcomes)).toEqual(new Set(['accepted', 'RateLimited']));
    expect(outcomes.filter((result) => result === 'accepted').length).toBeLessThan(20);
    expect(await outcome(clients[0].call('gatt.disconnect', { connection: 1 }))).toBe('accepted');
    expect(await burst(await stack.client())).not.toContain('RateLimited');
  });
});

describe('the radio', () => {
  it("serves every chooser from one scan, which survives others' connects and ends with the last", async () => {
    const stack = await startStack({ devices: [gadget()] });
    const [waiting, connecting] = [await stack.client(), await stack.client()];
    await waiting.call('chooser.open', { chooser: 0, filters: [{ name: 'Late' }] });
    await connecting.connectTo('Gadget');
    const { address } = stack.simulator.add(gadget('Late', { advertising: { name: false, interval: 20 } }));
    await stack.admin.labels.set({ address, label: 'Kitchen' });
    stack.simulator.device(address).advertise({ rssi: -40, interval: 20 });
    expect(await waiting.notified('chooser.device', ({ label }) => label)).toMatchObject({
      name: 'Late',
      label: 'Kitchen',
      rssi: -40,
    });
    await waiting.call('chooser.close', { chooser: 0 });
    await expect.poll(() => stack.simulator.scanning).toBe(false);
  });

  it('says when its slots are taken, and hands a slot on as soon as it is let go', async () => {
    const stack = await startStack({
      devices: ['A', 'B'].map((name) => gadget(name)),
      radio: { maxLinks: 1 },
    });
    const client = await stack.client();
    const [{ connection }, b] = [await client.connectTo('A'), await client.choose('B')];
    expect(await outcome(client.connect(b))).toBe('NoFreeSlot');
    void client.call('gatt.disconnect', { connection });
    expect(await outcome(client.connect(b))).toBe('accepted');
  });

  it('serves other links while one device does not answer', async () => {
    const stack = await startStack({ devices: ['A', 'B'].map((name) => gadget(name)) });
    const client = await stack.client();
    const [a, b] = [await client.connectTo('A'), await client.connectTo('B')];
    const stuck = outcome(client.call('gatt.read', a.at(HANGING)));
    expect(await outcome(client.call('gatt.read', b.at(DATA)))).toBe('accepted');
    await client.call('gatt.disconnect', { connection: a.connection });
    expect(await stuck).toBe('Disconnected');
  });
});
