import { canonicalUuid } from '@gattway/protocol';
import { describe, expect, it } from 'vitest';
import { outcome } from '../../../fixtures/raw-client.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { DATA, EXTRA, MAIN, SECRET, SERIAL_NUMBER, STREAM, bytes, gadget } from './gadget.ts';

const names = (offers) => [...new Set(offers.map(({ name }) => name))].sort();
const uuids = (attributes) => attributes.map(({ uuid }) => uuid);

/** What a chooser and a scan show a client, in the time that an unrestricted one takes to hear everything twice. */
async function visibleTo(stack, client, request = {}) {
  await client.call('chooser.open', { chooser: 0, ...request });
  await client.call('scan.start', { scan: 0, filters: request.filters });
  const witness = await stack.client({ scan: true });
  await witness.call('scan.start', { scan: 0, keepRepeatedDevices: true });
  const timesHeard = (name) => witness.all('advertisement').filter((heard) => heard.name === name).length;
  await expect.poll(() => stack.simulator.devices.every(({ name }) => timesHeard(name) >= 2)).toBe(true);
  await client.roundTrip();
  return { offered: names(client.all('chooser.device')), scanned: names(client.all('advertisement')) };
}

describe('device rules', () => {
  const devices = [
    gadget('Lamp 1', { address: 'c0:00:00:00:00:01' }),
    gadget('Lamp 2', { advertising: { manufacturerData: [{ company: 0x1019, data: [1] }], interval: 20 } }),
    gadget('Lock', { advertising: { services: [EXTRA], interval: 20 } }),
  ];

  it.each([
    [undefined, undefined, []],
    [['address=C0-00-00-00-00-01'], undefined, ['Lamp 1']],
    [['name=Lock', 'company=0x1019'], undefined, ['Lamp 2', 'Lock']],
    [['service=b000'], undefined, ['Lock']],
    [['prefix=Lamp'], ['name=Lamp 2', 'name=Lock'], ['Lamp 2']],
  ])('of a tenant (%j) and its token (%j) show %j', async (tenantRules, tokenRules, expected) => {
    const stack = await startStack({ devices });
    await stack.admin.tenants.create({ name: 'beta', devices: tenantRules });
    const client = await stack.client({ tenant: 'beta', devices: tokenRules, scan: true });
    expect(await visibleTo(stack, client)).toEqual({ offered: expected, scanned: expected });
  });

  it('give one answer for a device that is out of scope, busy elsewhere or made up', async () => {
    const stack = await startStack({ devices });
    const held = (await (await stack.client({ subject: 'ada' })).connectTo('Lock')).device.id;
    const narrow = await stack.client({ subject: 'ada', devices: ['prefix=Lamp'], scan: true });
    await narrow.call('chooser.open', { chooser: 0 });
    for (const method of ['gatt.connect', 'watch.start', 'scan.adopt', 'chooser.choose', 'device.forget']) {
      const answer = (device) => narrow.call(method, { connection: 1, chooser: 0, device }).catch(String);
      expect(await answer(held)).toEqual(await answer('made-up'));
    }
    expect(await narrow.call('device.list')).toEqual([]);
    expect(stack.simulator.device('Lock').connected).toBe(true);
    expect(names(narrow.all('chooser.device'))).not.toContain('Lock');
  });

  it('end the connection to a device that they stop allowing, and no other', async () => {
    const stack = await startStack({ devices });
    const client = await stack.client();
    const [lamp, lock] = [await client.connectTo('Lamp 1'), await client.connectTo('Lock')];
    await stack.admin.tenants.update({ tenant: 'acme', devices: ['prefix=Lamp'] });
    expect(await lock.lost()).toBe('DeviceNotGranted');
    expect(await client.notified('device.forgotten')).toEqual({ device: lock.device.id });
    expect(await outcome(client.call('gatt.read', lamp.at(DATA)))).toBe('accepted');
    await expect.poll(() => stack.simulator.device('Lock').connected).toBe(false);
  });
});

describe('services', () => {
  it('are limited to the grant, and an id from outside it finds nothing', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const { attribute } = (await (await stack.client()).connectTo('Gadget')).at(SECRET);
    const client = await stack.client();
    const { connection, services } = await client.connectTo('Gadget', { filters: [{ services: [MAIN] }] });
    expect(uuids(services)).toEqual([MAIN]);
    for (const method of ['gatt.read', 'gatt.write', 'gatt.subscribe', 'gatt.writeReliably']) {
      const write = { attribute, value: bytes(1) };
      expect(await outcome(client.call(method, { connection, ...write, writes: [write] }))).toBe(
        'UnknownAttribute',
      );
    }
  });

  it('are limited to the token, whatever the grant says', async () => {
    const stack = await startStack({ devices: [gadget()] });
    await (await stack.client({ subject: 'ada' })).choose('Gadget', { optionalServices: [MAIN, EXTRA] });
    const client = await stack.client({ subject: 'ada', services: [EXTRA] });
    const [device] = await client.call('device.list');
    expect(device.services).toEqual([EXTRA]);
    expect(uuids((await client.connect(device)).services)).toEqual([EXTRA]);
  });

  it('stop notifying when a renewed token drops them', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const client = await stack.client();
    const link = await client.connectTo('Gadget');
    await client.call('gatt.subscribe', link.at(SECRET));
    await client.call('session.renew', { token: await stack.token({ services: [MAIN] }) });
    expect(uuids(client.all('gatt.services').at(-1).services)).toEqual([MAIN]);
    await expect.poll(() => stack.simulator.device('Gadget').characteristic(SECRET).subscribed).toBe(false);
    expect(await outcome(client.call('gatt.read', link.at(DATA)))).toBe('accepted');
  });
});

describe('a token', () => {
  it('that is read-only reads and subscribes, and writes nothing by any route', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const client = await stack.client({ readOnly: true });
    const link = await client.connectTo('Gadget');
    expect(await client.call('gatt.read', link.at(DATA))).toEqual({ value: 'Bw==' });
    await client.call('gatt.subscribe', link.at(STREAM));
    const write = { ...link.at(DATA), value: bytes(1) };
    expect(await outcome(client.call('gatt.write', write))).toBe('TokenForbids');
    client.notify('gatt.command', write);
    expect(await link.lost()).toBe('TokenForbids');
    expect(stack.simulator.device('Gadget').characteristic(DATA).writes).toEqual([]);
  });

  it('must allow scanning, and a renewal that does not stops the scan', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const client = await stack.client({ scan: true });
    await client.call('scan.start', { scan: 5 });
    await client.call('session.renew', { token: await stack.token() });
    expect(client.all('scan.stopped')).toEqual([{ scan: 5 }]);
    expect(await outcome(client.call('scan.start', { scan: 6 }))).toBe('TokenForbids');
    await expect.poll(() => stack.simulator.scanning).toBe(false);
  });

  it('cannot be renewed as another tenant or subject', async () => {
    const stack = await startStack({ devices: [] });
    await stack.admin.tenants.create({ name: 'beta' });
    const client = await stack.client({ subject: 'ada' });
    for (const other of [{ subject: 'bob' }, {}, { tenant: 'beta', subject: 'ada' }]) {
      expect(await outcome(client.call('session.renew', { token: await stack.token(other) }))).toBe(
        'TokenMismatch',
      );
    }
  });
});

describe('the blocklist', () => {
  it('hides attributes, guards the configuration descriptor and refuses filters', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const client = await stack.client();
    const link = await client.connectTo('Gadget');
    expect(() => link.at(SERIAL_NUMBER)).toThrow('The table has no');
    expect(await outcome(client.call('gatt.write', { ...link.at(0x2902), value: bytes(1, 0) }))).toBe(
      'Blocklisted',
    );
    const filters = [{ services: [canonicalUuid(0x1812)] }];
    expect(await outcome(client.call('chooser.open', { chooser: 0, filters }))).toBe('Blocklisted');
  });

  it("yields to one tenant's exemption, for as long as it lasts", async () => {
    const stack = await startStack({ devices: [gadget()] });
    await stack.admin.tenants.create({ name: 'beta', devices: 'all', exemptions: ['2A25'] });
    const client = await stack.client({ tenant: 'beta' });
    const serialNumber = (await client.connectTo('Gadget')).at(SERIAL_NUMBER);
    expect(await client.call('gatt.read', serialNumber)).toEqual({ value: btoa('SN-1') });
    await stack.admin.tenants.update({ tenant: 'beta', exemptions: [] });
    await client.notified('session.access');
    expect(await outcome(client.call('gatt.read', serialNumber))).toBe('UnknownAttribute');
  });
});

describe('advertisements', () => {
  const advertising = {
    services: [0xa000, 0xb000],
    serviceData: [{ service: 0xb000, data: [9] }],
    manufacturerData: [
      { company: 1, data: [1] },
      { company: 2, data: [2] },
      { company: 0x4c, data: [2, 0x15] },
    ],
    interval: 20,
  };

  it('of a watched device hold only what was granted', async () => {
    const client = await (await startStack({ devices: [gadget('G', { advertising })] })).client();
    const { id } = await client.choose('G', {
      optionalServices: [MAIN],
      optionalManufacturerData: [2, 0x4c],
    });
    await client.call('watch.start', { device: id });
    expect(await client.notified('advertisement')).toMatchObject({
      services: [MAIN],
      serviceData: [],
      manufacturerData: [{ company: 2 }],
    });
  });

  it('cannot be spelled out with filters where they are hidden', async () => {
    const stack = await startStack({ devices: [gadget('G', { advertising })] });
    const client = await stack.client({ services: [MAIN], scan: true });
    const filters = [
      { serviceData: [{ service: EXTRA, dataPrefix: bytes(9) }] },
      { manufacturerData: [{ company: 0x4c, dataPrefix: bytes(0, 0x15), mask: bytes(0, 0xff) }] },
    ];
    expect(await visibleTo(stack, client, { filters })).toEqual({ offered: [], scanned: [] });
  });

  it('are repeated to a scan only when they change, and a scanned device can be adopted', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const client = await stack.client({ scan: true });
    await visibleTo(stack, client);
    expect(client.all('advertisement')).toHaveLength(1);
    stack.simulator.device('Gadget').advertise({ txPower: 4 });
    const { device } = await client.notified('advertisement', ({ txPower }) => txPower === 4);
    const { services } = await client.connect(await client.call('scan.adopt', { device }));
    expect(uuids(services)).toEqual(expect.arrayContaining([MAIN, EXTRA]));
  });
});
