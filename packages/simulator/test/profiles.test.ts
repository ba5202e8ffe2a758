import { describe, expect, test } from 'vitest';
import { createSimulator } from '../src/index.ts';
import { bytes, le16, start, startConnected } from './raw-host.ts';

const words = (...values) => values.flatMap(le16);

async function connected(linkLayer, profile = 'dongle') {
  const started = await startConnected({ linkLayer }, { profile, pacing: false });
  await started.host.command(0x2001, bytes('ff0f000000000000'));
  return started;
}

const REQUESTS = {
  dataLength: (link) => [0x2022, words(link, 251, 2120)],
  phy: (link) => [0x2032, [...le16(link), 0, 3, 3, 0, 0]],
  connectionUpdate: (link) => [0x2013, words(link, 24, 24, 0, 400, 0, 0)],
};

test.each([
  [undefined, '0100000000000000', '000000', [27, 0, 8], 1, 1],
  ['pi3', '1f00000000000000', '300000', [27, 0, 15], 1, 1],
  ['pi4', '3f00000800000000', 'f00108', [251, 0, 8], 0, 1],
  ['dongle', '3f19000000000000', 'f00178', [251, 0, 8], 0, 0],
])(
  'the profile %s has the commands of its features',
  async (profile, features, listed, buffers, length, phy) => {
    const { host } = await start({ profile });
    expect(await host.command(0x2003)).toEqual([0, ...bytes(features)]);
    expect((await host.command(0x1002)).slice(1 + 33, 1 + 36)).toEqual(bytes(listed));
    expect(await host.command(0x2002)).toEqual([0, ...buffers]);
    expect((await host.command(0x202f))[0]).toBe(length);
    expect(await host.command(0x2031, [0, 3, 3])).toEqual([phy]);
  },
);

test('a wrong profile or answer is named', () => {
  expect(() => createSimulator({ profile: 'pi2' })).toThrow('one of pi3, pi4, dongle');
  expect(() => createSimulator({ devices: [{ linkLayer: { phy: true } }] })).toThrow('linkLayer.phy');
});

test('packets grow only when the host asks on the link', async () => {
  const { simulator, host } = await connected();
  expect(await host.command(0x2024, words(252, 2120))).toEqual([0x12]);
  await host.command(0x2024, words(251, 2120));
  expect(await host.command(0x2023)).toEqual([0, ...words(251, 2120)]);
  const device = simulator.add({});
  const link = await host.connect(device);
  await host.settle();
  expect(device.link.dataLength).toBe(27);
  expect(await host.command(...REQUESTS.dataLength(link))).toEqual([0, ...le16(link)]);
  expect([...(await host.leEvent(7))]).toEqual([7, ...words(link, 251, 2120, 251, 2120)]);
  expect(device.link.dataLength).toBe(251);
  await host.command(0x2022, words(link, 251, 328));
  expect(device.link.dataLength).toBe(27);
});

test.each([
  ['accept', 0, 2, '2M'],
  ['refuse', 0, 1, '1M'],
  ['unsupported', 0x1a, 1, '1M'],
])('a device whose answer to 2M is "%s"', async (phy, status, code, name) => {
  const { host, device, link } = await connected({ phy });
  expect(await host.command(0x2032, [...le16(link), 0, 7, 7, 0, 0])).toEqual([0x11]);
  await host.command(...REQUESTS.phy(link));
  expect([...(await host.leEvent(0x0c))]).toEqual([0x0c, status, ...le16(link), code, code]);
  expect(await host.command(0x2030, le16(link))).toEqual([0, ...le16(link), code, code]);
  expect(device.link.phy).toBe(name);
});

test('a device may lack long packets, and refuse an interval', async () => {
  const { host, device, link } = await connected({ dataLength: 'unsupported', connectionUpdate: 'refuse' });
  await host.command(0x2016, le16(link));
  expect([...(await host.leEvent(4)).subarray(4, 6)]).toEqual([0x1f, 0x19]);
  await host.command(...REQUESTS.dataLength(link));
  await host.command(...REQUESTS.connectionUpdate(link));
  expect((await host.leEvent(3))[1]).toBe(0x3b);
  expect([host.seen(0x3e), device.link.dataLength, device.link.interval]).toEqual([[], 27, 7.5]);
});

test.each(Object.keys(REQUESTS))('a device may drop the link when asked for %s', async (what) => {
  const { host, link } = await connected({ [what]: 'drop' });
  await host.command(...REQUESTS[what](link));
  expect([...(await host.event(0x05))]).toEqual([0, ...le16(link), 0x08]);
});

describe("a device's request through the link layer", () => {
  const wish = { interval: 100, via: 'link-layer' };

  test.each([
    [0x2020, words(80, 80, 0, 400, 0, 0), true, 100],
    [0x2021, [0x3b], false, 7.5],
  ])('is settled by command %i', async (opcode, reply, accepted, interval) => {
    const { host, device, link } = await connected();
    const outcome = device.requestConnectionParameters(wish);
    expect([...(await host.leEvent(6))]).toEqual([6, ...words(link, 80, 80, 0, 400)]);
    expect(await host.command(opcode, [...le16(link), ...reply])).toEqual([0, ...le16(link)]);
    expect([await outcome, device.link.interval]).toEqual([accepted, interval]);
    expect(await host.command(opcode, [...le16(link), ...reply])).toEqual([0x0c, ...le16(link)]);
  });

  test('falls back on L2CAP while the event is masked', async () => {
    const { host, device, link } = await startConnected({}, { profile: 'pi4' });
    const outcome = device.requestConnectionParameters(wish);
    const [code, id] = await host.pdu(link, 5);
    host.send(link, [0x13, id, 2, 0, 0, 0], 5);
    expect([code, await outcome]).toEqual([0x12, true]);
  });
});
