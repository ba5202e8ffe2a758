import { Channel } from '@gattway/simulator';
import { describe, expect, it } from 'vitest';
import { LARGE, largeDevice, largeUuid } from '../../../fixtures/large-device.ts';
import { bytesOf, next, open, outcome, record, start } from './support.ts';

const Op = { findByTypeValue: 0x06, readByType: 0x08, read: 0x0a, write: 0x12 };
const ADDRESS = 'c0:00:00:00:00:16';
const NEW_SERVICE = { uuid: 0xabcd, characteristics: [{ uuid: 0xabce, value: [9] }] };
/** Long enough that a link never tires of waiting for a test's first operation. */
const PATIENT = { deadlines: { firstOperation: 20_000 } };

/** A list that fills with the ATT requests that a device gets. */
function recordRequests(peripheral) {
  const requests = [];
  peripheral.intercept(
    (channel, pdu) => void (channel === Channel.att && pdu[0] !== 0x1e && requests.push(pdu)),
  );
  return requests;
}

async function startLarge(options, { services = [LARGE.service], radio = PATIENT } = {}) {
  const started = await start({ devices: [largeDevice({ address: ADDRESS, ...options })], radio });
  const device = await started.bluetooth.requestDevice({
    filters: [{ name: 'Large' }],
    optionalServices: services,
  });
  return { ...started, device, requests: recordRequests(started.peripheral) };
}

async function read(device, service = LARGE.service, characteristic = LARGE.readable) {
  const found = await (await device.gatt.connect()).getPrimaryService(service);
  return bytesOf(await (await found.getCharacteristic(characteristic)).readValue());
}

const untilRead = (requests) => requests.findIndex(([opcode]) => opcode === Op.read) + 1;

async function disconnect({ device, stack }) {
  device.gatt.disconnect();
  await expect.poll(() => stack.radio.status.links).toBe(0);
}

describe.each([23, 64, 247])('the first read at MTU %i', (mtu) => {
  it('takes at most 10 exchanges, and at most 4 on a reconnect with a Database Hash', async () => {
    const started = await startLarge({ mtu, hash: true });
    const { device, requests } = started;
    expect(await read(device)).toEqual([1]);
    expect(untilRead(requests.splice(0))).toBeLessThanOrEqual(10);
    await disconnect(started);
    requests.length = 0;
    expect(await read(device)).toEqual([1]);
    expect(untilRead(requests)).toBe(3);
  });
});

it('takes at most 10 exchanges in the largest service too, given a usual MTU', async () => {
  const { device, requests } = await startLarge({}, { services: [largeUuid(0x400)] });
  expect(await read(device, largeUuid(0x400), largeUuid(0x401))).toEqual([1]);
  expect(untilRead(requests)).toBeLessThanOrEqual(10);
});

it.each([true, false])('reads new firmware at the same address right (hash: %s)', async (hash) => {
  const started = await startLarge({ hash }, { radio: { deadlines: { firstOperation: 50 } } });
  const { device, stack, peripheral } = started;
  await read(device);
  await device.gatt.getPrimaryServices();
  await disconnect(started);
  stack.simulator.remove(peripheral);
  stack.simulator.add(largeDevice({ address: ADDRESS, hash, before: [NEW_SERVICE] }));
  expect(await read(device)).toEqual([1]);
  expect(await read(device, LARGE.service, largeUuid(0x303))).toEqual([3]);
});

it('subscribes to Service Changed only after the first operation', async () => {
  const { device, peripheral, requests } = await startLarge(
    {},
    { radio: { deadlines: { firstOperation: 1000 } } },
  );
  await read(device);
  await expect.poll(() => peripheral.characteristic(0x2a05).subscribed).toBe(true);
  expect(requests.slice(0, untilRead(requests)).filter(([opcode]) => opcode === Op.write)).toEqual([]);
});

it.each([true, false])('notices a change that came before it had subscribed (hash: %s)', async (hash) => {
  const radio = { deadlines: { firstOperation: 300 } };
  const { device, peripheral } = await startLarge({ hash }, { services: [LARGE.service, 0xabcd], radio });
  const added = next(device, 'serviceadded');
  // The change is made while the first read is at the device.
  const stop = peripheral.intercept((_, [opcode]) => {
    if (opcode !== Op.read) return;
    stop();
    peripheral.addService(NEW_SERVICE);
    if (hash) peripheral.characteristic(0x2b2a).value = Buffer.alloc(16, 1);
  });
  await read(device);
  await added;
  expect(await read(device, 0xabcd, 0xabce)).toEqual([9]);
});

it('finds the rest when the page asks for it, with no event and the same objects', async () => {
  const twin = { uuid: LARGE.service, characteristics: [{ uuid: 0xabce, value: [9] }] };
  const { device } = await startLarge({
    before: [{ ...twin, characteristics: [{ uuid: 0xabce, properties: ['notify'] }] }],
  });
  const events = ['serviceadded', 'servicechanged', 'serviceremoved'].map((type) => record(device, type));
  const first = await (await device.gatt.connect()).getPrimaryService(LARGE.service);
  const characteristic = await first.getCharacteristic(0xabce);
  expect((await characteristic.getDescriptors()).map(({ uuid }) => parseInt(uuid, 16))).toEqual([0x2902]);
  const all = await device.gatt.getPrimaryServices(LARGE.service);
  expect(all).toHaveLength(2);
  expect(all[0]).toBe(first);
  expect(events.flat()).toEqual([]);
});

it('looks into no service that was not granted, and shares what it found with a second session', async () => {
  const { device, peripheral, requests, relay, token } = await startLarge({ mtu: 23 });
  await (await device.gatt.connect()).getPrimaryServices();
  const [first, last] = [LARGE.readable, largeUuid(0x303)].map(
    (uuid) => peripheral.characteristic(uuid).handle,
  );
  const isDeclarationSearch = (pdu) => pdu[0] === Op.readByType && pdu.readUInt16LE(5) === 0x2803;
  for (const pdu of requests.filter(isDeclarationSearch)) {
    expect([pdu.readUInt16LE(1) >= first - 1, pdu.readUInt16LE(3)]).toEqual([true, last]);
  }
  requests.length = 0;
  await read(
    await open({ url: relay.url, token }).requestDevice({ filters: [{ services: [LARGE.service] }] }),
  );
  expect(untilRead(requests)).toBe(1);
});

it('gives a client that does not ask for a preview its whole granted table at once', async () => {
  const { stack } = await startLarge();
  const { services } = await (
    await stack.client()
  ).connectTo('Large', { optionalServices: [largeUuid(0x200), largeUuid(0x400)] });
  expect(
    services.map(({ characteristics }) => characteristics.flatMap((it) => it.descriptors).length),
  ).toEqual([5, 9]);
});

describe('a device that cannot find a service by its UUID', () => {
  it.each([
    ['says that there is none', [0x01, Op.findByTypeValue, 1, 0, 0x0a]],
    ['refuses', [0x01, Op.findByTypeValue, 1, 0, 0x06]],
    ['answers nonsense', [0x07, 9, 0, 1, 0]],
  ])('works though it %s', async (_, answer) => {
    const { device, peripheral } = await startLarge();
    peripheral.intercept(
      (_, [opcode]) => opcode === Op.findByTypeValue && (peripheral.send(Channel.att, answer), true),
    );
    expect(await read(device)).toEqual([1]);
  });

  it('works from the second connection on though it never answers', async () => {
    const started = await startLarge({}, { radio: { deadlines: { transaction: 1500 } } });
    started.peripheral.intercept((_, [opcode]) => opcode === Op.findByTypeValue);
    expect(await outcome(read(started.device))).toMatch(/^NetworkError/);
    await disconnect(started);
    expect(await read(started.device)).toEqual([1]);
  });
});

it.each(
  [1, 4].flatMap((count) => [
    [count, false],
    [count, true],
  ]),
)(
  'shows nothing of the next service through one that claims its handles (%i characteristics, secondary: %s)',
  async (count, secondary) => {
    const own = Array.from({ length: count }, (_, index) => [
      { handle: 2 + 3 * index, characteristic: { uuid: 0xa001 + index, properties: ['notify'] } },
      ...(index < count - 1 ? [{ handle: 4 + 3 * index, uuid: 0x2902 }] : []),
    ]);
    const attributes = [
      { handle: 1, service: 0xa000, end: 0xffff },
      ...own.flat(),
      { handle: 1 + 3 * count, service: 0xb000, secondary },
      { handle: 2 + 3 * count, characteristic: { uuid: 0xb001, value: [42] } },
    ];
    const { bluetooth } = await start({ devices: [{ name: 'Overrun', table: { attributes } }] });
    const device = await bluetooth.requestDevice({ acceptAllDevices: true, optionalServices: [0xa000] });
    expect(await outcome(read(device, 0xa000, 0xb001))).toMatch(/^NotFoundError/);
  },
);
