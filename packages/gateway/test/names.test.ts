import { canonicalUuid } from '@gattway/protocol';
import { Channel } from '@gattway/simulator';
import { describe, expect, it } from 'vitest';
import { startStack } from '../../../fixtures/stack.ts';
import { Advertiser, RECENT_MS } from '../src/scanning/advertiser.ts';
import { DATA, gadget, MAIN } from './gadget.ts';

/** Sends each of `packets` in turn. */
function alternating(...packets) {
  let sent = 0;
  return () => ({ name: false, interval: 20, ...packets[sent++ % packets.length] });
}

const nameless = (name, overrides) =>
  gadget(name, { advertising: { name: false, services: [MAIN], interval: 20 }, ...overrides });

async function offered(client, request) {
  const chooser = client.nextId();
  await client.call('chooser.open', { chooser, ...request });
  return client.notified('chooser.device', (offer) => offer.chooser === chooser);
}

describe('a device that sends its name and its service in different packets', () => {
  const devices = () => [
    gadget('Puck', { advertising: alternating({ name: 'Puck' }, { services: [MAIN] }) }),
  ];

  it('is found by both, and is allowed by rules on both', async () => {
    const stack = await startStack({ devices: devices() });
    await stack.admin.tenants.update({ tenant: 'acme', devices: ['name=Puck'] });
    const client = await stack.client({ devices: [`service=${MAIN}`] });
    const link = await client.connectTo('Puck', { filters: [{ name: 'Puck', services: [MAIN] }] });
    expect(await client.call('gatt.read', link.at(DATA))).toEqual({ value: 'Bw==' });
  });

  it('matches a scan by both, whose events each carry only their own packet', async () => {
    const stack = await startStack({ devices: devices() });
    const client = await stack.client({ scan: true });
    const filters = [{ name: 'Puck', services: [MAIN] }];
    await client.call('scan.start', { scan: 1, filters, keepRepeatedDevices: true });
    expect((await client.notified('advertisement', ({ name }) => name)).services).toEqual([]);
    expect((await client.notified('advertisement', ({ services }) => services.length)).name).toBeUndefined();
  });
});

describe('a device that does not advertise its name', () => {
  it.each([
    ['Scale', 247],
    ['A name that is longer than one response at the least MTU', 23],
  ])('is named %s from its first connection on, even after a restart', async (name, mtu) => {
    const stack = await startStack({ devices: [nameless(name, { mtu })] });
    const client = await stack.client({ subject: 'ann' });
    const link = await client.connectTo(undefined);
    await client.notified('device.changed', (device) => device.name === name);
    await client.call('gatt.disconnect', { connection: link.connection });
    expect(await offered(await stack.client(), { filters: [{ name }] })).toMatchObject({ name });

    await stack.restart();
    const later = await stack.client({ subject: 'ann' });
    expect(await later.call('device.list')).toMatchObject([{ name }]);
    expect(await offered(later, {})).toMatchObject({ name });
  });

  it('is not paired with for the sake of its name', async () => {
    const device = nameless('Lock');
    const name = { uuid: 'gap.device_name', value: 'Lock', security: 'encrypted' };
    device.services.push({ uuid: canonicalUuid(0x1800), characteristics: [name] });
    const stack = await startStack({ devices: [device] });
    const channels = new Set();
    stack.simulator.devices[0].intercept((channel) => void channels.add(channel));
    const client = await stack.client();
    await client.call('gatt.read', (await client.connectTo(undefined)).at(DATA));
    expect([...channels]).toEqual([Channel.att]);
  });
});

it('finds a device by a name that it sends as a shortened one', async () => {
  const raw = { data: [5, 0x08, ...Buffer.from('Lamp')] };
  const stack = await startStack({ devices: [gadget('Lamp 2000', { advertising: { raw, interval: 20 } })] });
  expect(await offered(await stack.client(), { filters: [{ name: 'Lamp' }] })).toMatchObject({
    name: 'Lamp',
  });
});

describe('what a device has said lately', () => {
  const packet = (fields) => ({ services: [], manufacturerData: [], serviceData: [], ...fields });
  function summaryOf(...heard) {
    const advertiser = new Advertiser(packet());
    for (const [at, fields] of heard) advertiser.hear(packet(fields), at);
    return advertiser.summary;
  }

  it('loses a service that is no longer advertised, and keeps the name', () => {
    const first = [0, { name: 'A', services: ['old'] }];
    expect(summaryOf(first, [RECENT_MS - 1, { services: ['new'] }]).services).toEqual(['new', 'old']);
    expect(summaryOf(first, [RECENT_MS, { services: ['new'] }])).toMatchObject({
      name: 'A',
      services: ['new'],
    });
  });

  it("has only the latest of a company's data, and a bounded number of companies", () => {
    const data = (company, byte) => [0, { manufacturerData: [{ company, data: byte }] }];
    expect(summaryOf(data(1, 1), data(2, 2), data(1, 3)).manufacturerData.map((it) => it.data)).toEqual([
      3, 2,
    ]);
    expect(summaryOf(...Array.from({ length: 999 }, (_, i) => data(i, 0))).manufacturerData).toHaveLength(33);
  });

  it('prefers a complete name to its own shortening, but follows a new name', () => {
    const complete = [0, { name: 'Lamp 2000' }];
    expect(summaryOf(complete, [1, { name: 'Lamp', nameIsShortened: true }]).name).toBe('Lamp 2000');
    expect(summaryOf(complete, [1, { name: 'DfuT', nameIsShortened: true }]).name).toBe('DfuT');
    expect(summaryOf(complete, [1, { name: 'Lamp' }]).name).toBe('Lamp');
  });
});
