import { expect, it } from 'vitest';
import { outcome } from '../../../fixtures/raw-client.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { DATA, EXTRA, MAIN, SECRET, bytes, gadget } from './gadget.ts';

const shop = { origin: 'https://shop.example', hello: { user: 'browser-1' } };

it('keeps a grant across a restart, and connects without a scan', async () => {
  const stack = await startStack({ devices: [gadget()] });
  const device = await (await stack.client({}, shop)).choose('Gadget', { optionalServices: [MAIN] });
  await stack.restart();
  const client = await stack.client({}, shop);
  expect(await client.call('device.list')).toEqual([device]);
  expect(await outcome(client.call('gatt.read', (await client.connect(device)).at(DATA)))).toBe('accepted');
});

it('keeps grants apart by tenant, origin and user, even when the id is known', async () => {
  const stack = await startStack({ devices: [gadget()] });
  await stack.admin.tenants.create({ name: 'beta', devices: 'all' });
  const { id } = await (await stack.client({}, shop)).choose('Gadget');
  const strangers = [
    await stack.client({ tenant: 'beta' }, shop),
    await stack.client({}, { ...shop, origin: 'https://other.example' }),
    await stack.client({}, { ...shop, hello: { user: 'browser-2' } }),
    await stack.client({ subject: 'browser-1' }, shop),
  ];
  for (const stranger of strangers) {
    expect(await stranger.call('device.list')).toEqual([]);
    expect(await outcome(stranger.call('gatt.connect', { connection: 1, device: id }))).toBe(
      'DeviceNotGranted',
    );
  }
  const sameId = await Promise.all(
    strangers.map(async (stranger) => (await stranger.choose('Gadget')).id === id),
  );
  expect(sameId).toEqual([false, false, true, true]);
});

it("refuses another session's connection, chooser and candidate ids", async () => {
  const stack = await startStack({ devices: [gadget()] });
  const [owner, guesser] = [await stack.client({}, shop), await stack.client({}, shop)];
  const link = await owner.connectTo('Gadget');
  await owner.call('chooser.open', { chooser: 1 });
  const choice = { chooser: 1, device: link.device.id };

  expect(await outcome(guesser.call('gatt.read', link.at(DATA)))).toBe('UnknownConnection');
  expect(await outcome(guesser.call('chooser.choose', choice))).toBe('UnknownChooser');
  await guesser.call('chooser.open', { chooser: 1, filters: [{ name: 'Other' }] });
  expect(await outcome(guesser.call('chooser.choose', choice))).toBe('UnknownCandidate');
  guesser.notify('gatt.command', { ...link.at(DATA), value: bytes(1) });
  await guesser.call('gatt.disconnect', { connection: link.connection });
  expect(await owner.call('gatt.read', link.at(DATA))).toEqual({ value: 'Bw==' });
});

it("grows a grant for all of its owner's sessions, and keeps the ids they have", async () => {
  const stack = await startStack({ devices: [gadget()] });
  const [first, second] = [await stack.client({}, shop), await stack.client({}, shop)];
  const link = await first.connectTo('Gadget', { optionalServices: [MAIN] });
  const data = link.at(DATA);
  await second.choose('Gadget', { optionalServices: [EXTRA] });
  await first.notified('gatt.services', ({ services }) => services.length === 2);
  expect(first.all('device.changed').at(-1).services).toEqual([MAIN, EXTRA]);
  expect(link.at(DATA)).toEqual(data);
  expect(await first.call('gatt.read', link.at(SECRET))).toEqual({ value: 'Kg==' });
});

it.each([
  [
    'another window forgets it',
    async (stack, device) => (await stack.client({}, shop)).call('device.forget', { device }),
  ],
  [
    'the operator deletes it',
    async ({ admin }) => admin.grants.delete({ id: (await admin.grants.list())[0].id }),
  ],
])('ends a grant and its connection when %s', async (_, end) => {
  const stack = await startStack({ devices: [gadget()] });
  const client = await stack.client({}, shop);
  const link = await client.connectTo('Gadget');
  await end(stack, link.device.id);
  expect(await link.lost()).toBe('DeviceNotGranted');
  expect(await client.call('device.list')).toEqual([]);
  expect(await stack.admin.grants.list()).toEqual([]);
});

it("stores nothing for a client with no user, and never the browser's own id", async () => {
  const stack = await startStack({ devices: [gadget()] });
  await (await stack.client()).choose('Gadget');
  await (await stack.client({}, shop)).choose('Gadget');
  const grants = await stack.admin.grants.list();
  expect(grants).toHaveLength(1);
  expect(JSON.stringify(grants)).not.toContain('browser-1');
});
