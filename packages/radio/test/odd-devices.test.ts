import { canonicalUuid } from '@gattway/protocol';
import { Channel } from '@gattway/simulator';
import { describe, expect, test } from 'vitest';
import { characteristicsOf, createRig } from './contract/rig.ts';
import { connect, hexOf, open } from './support/helpers.ts';
import { CHEST, LONG_VALUE, ODD_DEVICES, ODD_SERVICE, ODD_VALUE } from '../../../fixtures/odd-devices.ts';

const { start } = createRig((simulator, options) => open(() => simulator.openTransport(), options));

async function connected(definition, deadlines = {}) {
  const warnings = [];
  const log = { debug() {}, info() {}, warn: (details) => warnings.push(details) };
  const { radio, devices } = await start([definition], { log, deadlines });
  return { device: devices[0], warnings, ...(await connect(radio, devices[0])) };
}

const only = (services, alias) => services.filter(({ uuid }) => uuid === canonicalUuid(alias));

test.each(Object.keys(ODD_DEVICES))('Heart Rate reads and streams on the device with %s', async (flaw) => {
  const { link, device, of } = await connected(ODD_DEVICES[flaw]);
  const services = await link.discover();
  const [[location], [measurement]] = [0x2a38, 0x2a37].map((alias) => characteristicsOf(services, alias));
  expect(only(services, 0x180d)[0].characteristics).toEqual(expect.arrayContaining([location, measurement]));
  expect([...(await link.read(location.handle))]).toEqual([CHEST]);
  await link.subscribe(measurement);
  device.characteristic(0x2a37).notify([0, 99]);
  await expect.poll(() => of('value')).toContainEqual([measurement.handle, '0063']);
});

test.each([
  ['valuesOutsideService', []],
  ['refusedDescriptors', [{ handle: 0x12, descriptors: [] }]],
])('the flaw of %s is left out, with one warning', async (flaw, characteristics) => {
  const { link, warnings, device } = await connected(ODD_DEVICES[flaw]);
  await link.discover();
  expect(only(await link.discover(), ODD_SERVICE)).toMatchObject([{ characteristics }]);
  expect(warnings).toMatchObject([
    { address: device.address, flaws: expect.arrayContaining([expect.stringMatching(/0x001[13]/)]) },
  ]);
});

test('a value of 600 bytes gives its first 512', async () => {
  const { link } = await connected(ODD_DEVICES.longValue);
  const [{ handle }] = characteristicsOf(await link.discover(), ODD_VALUE);
  expect(await link.read(handle)).toEqual(LONG_VALUE.subarray(0, 512));
});

test('queued reads get their own values, though an error for another request comes first', async () => {
  const { link } = await connected(ODD_DEVICES.strayError);
  const values = await Promise.all([0x12, 0x18, 0x16].map((handle) => link.read(handle)));
  expect(values.map(hexOf)).toEqual(['2a', '01', '0d18']);
});

test('a device that missed the Pairing Request is asked again', async () => {
  const { link, device } = await connected(ODD_DEVICES.deafUntilDiscovery, { transaction: 4500 });
  await new Promise((resolve) => device.intercept((channel) => void (channel === Channel.smp && resolve())));
  const [location] = characteristicsOf(await link.discover(), 0x2a38);
  expect([...(await link.read(location.handle))]).toEqual([CHEST]);
});

test('a device that is deaf until its services are listed pairs, though only one service was looked up', async () => {
  const { link } = await connected(ODD_DEVICES.deafUntilDiscovery, { transaction: 4500 });
  const [location] = characteristicsOf(await link.preview([canonicalUuid(0x180d)]), 0x2a38);
  expect([...(await link.read(location.handle))]).toEqual([CHEST]);
});

describe('Service Changed', () => {
  /** Discovers for as long as changes are reported, and subscribes each time as a page's subscription would. */
  async function settle({ link, of }) {
    for (let round = 1; round < 10; round++) {
      const changes = of('servicesChanged').length;
      const services = await link.discover();
      await link.subscribe(characteristicsOf(services, 0x2a05)[0]);
      for (let read = 0; read < 4; read++) await link.read(services[0].handle);
      if (of('servicesChanged').length === changes) return services;
    }
    throw new Error('Discovery does not settle');
  }

  test('settles where each subscription is answered by one, and a real change is still noticed', async () => {
    const linked = await connected(ODD_DEVICES.echoesServiceChanged);
    await settle(linked);
    const changes = linked.of('servicesChanged').length;
    linked.device.addService({ uuid: 0x180f });
    await expect.poll(() => linked.of('servicesChanged')).toHaveLength(changes + 1);
    expect(only(await settle(linked), 0x180f)).toHaveLength(1);
  });

  test('settles where its descriptor also always reads as off', async () => {
    const linked = await connected(ODD_DEVICES.echoesServiceChanged);
    const descriptor = linked.device.characteristic(0x2a05).handle + 1;
    linked.device.intercept((_channel, [opcode, handle]) => {
      if (opcode !== 0x0a || handle !== descriptor) return false;
      linked.device.send(Channel.att, [0x0b, 0, 0]);
      return true;
    });
    expect(only(await settle(linked), 0x180d)).toHaveLength(1);
  });

  test('is turned on again where the device forgot it while its table stayed the same', async () => {
    const { link, device } = await connected({});
    const [changed] = characteristicsOf(await link.discover(), 0x2a05);
    const remote = device.characteristic(0x2a05);
    await expect.poll(() => remote.subscribed).toBe(true);
    await remote.indicate([1, 0, 0xff, 0xff]);
    await link.write(changed.descriptors[0].handle, Uint8Array.of(0, 0), 'with-response');
    expect(remote.subscribed).toBe(false);
    await link.discover();
    await expect.poll(() => remote.subscribed).toBe(true);
  });
});
