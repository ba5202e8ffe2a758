import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { AttError, createSimulator } from '../src/index.ts';
import { bytes, le16, start, startConnected } from './raw-host.ts';

const withCharacteristic = (characteristic, rest = {}) => ({
  name: 'D',
  services: [{ uuid: 0xfff0, characteristics: [{ uuid: 0xfff1, ...characteristic }] }],
  ...rest,
});

async function startWith(characteristic, rest) {
  const started = await startConnected(withCharacteristic(characteristic, rest), { aclBuffers: 32 });
  return { ...started, subject: started.device.characteristic(0xfff1) };
}

async function heard(definition) {
  const { host } = await start({ devices: [definition] });
  await host.scan();
  return [[...(await host.report()).data], [...(await host.report()).data]];
}

describe('advertising', () => {
  test('what does not fit the advertisement goes in the scan response', async () => {
    const advertising = {
      services: ['heart_rate', 0x12345678],
      serviceData: [{ service: 0x180f, data: [9] }],
      manufacturerData: [{ company: 0x1019, data: [1, 2] }],
      appearance: 0x0341,
      txPower: -4,
    };
    expect(await heard({ name: 'Name', advertising })).toEqual([
      bytes('020106 03030d18 04160f1809 050578563412 05ff19100102 03194103 020afc'),
      bytes('0509 4e616d65'),
    ]);
  });

  test('a long name is shortened between characters', async () => {
    const [, scanResponse] = await heard({ name: 'é'.repeat(20) });
    expect(scanResponse).toEqual([29, 0x08, ...Buffer.from('é'.repeat(14))]);
  });

  test('raw bytes go out as given, however malformed', async () => {
    const raw = { data: [0x1f, 0xff, 1], scanResponse: [0] };
    expect(await heard({ name: 'Unheard', advertising: { raw } })).toEqual([raw.data, raw.scanResponse]);
  });
});

describe('attributes', () => {
  test('handlers may answer late, refuse, or never answer', async () => {
    const answers = [
      async () => 'late',
      () => Promise.reject(new AttError(0x80)),
      () => new Promise(() => {}),
    ];
    const { host, link, subject } = await startWith({ onRead: () => answers.shift()() });
    expect(await host.read(link, subject)).toEqual([0x0b, ...Buffer.from('late')]);
    expect(await host.read(link, subject)).toEqual([0x01, 0x0a, ...le16(subject.handle), 0x80]);
    host.send(link, [0x0a, ...le16(subject.handle)]);
    await host.settle();
    await host.settle();
    expect([answers, host.inbox.filter((item) => item.channel)]).toEqual([[], []]);
  });

  test('a refused write is recorded, and leaves the value alone', async () => {
    const onWrite = ([byte]) => {
      if (byte === 2) throw new AttError(0x81);
    };
    const { host, link, subject } = await startWith({ value: [0], maxLength: 1, onWrite });
    expect(await host.write(link, subject, [1])).toEqual([0x13]);
    expect((await host.write(link, subject, [2])).at(-1)).toBe(0x81);
    expect((await host.write(link, subject, [3, 3])).at(-1)).toBe(0x0d);
    expect(subject.writes.map((value) => [...value])).toEqual([[1], [2], [3, 3]]);
    expect([...subject.value]).toEqual([1]);
  });

  test("a handler's own failure is a warning and an Unlikely Error", async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const { host, link, subject } = await startWith({ onRead: () => Buffer.alloc(513) });
    expect((await host.read(link, subject)).at(-1)).toBe(0x0e);
    expect(warn.mock.calls[0][0]).toContain('not 513');
  });

  test('a long read is of one value, and a long write arrives whole', async () => {
    let reads = 0;
    const { host, link, subject } = await startWith({
      onRead: () => Buffer.alloc(30, ++reads),
      onWrite() {},
    });
    await host.read(link, subject);
    expect(await host.att(link, [0x0c, ...le16(subject.handle), 22, 0])).toEqual([
      0x0d,
      ...Buffer.alloc(8, 1),
    ]);
    await host.att(link, [0x16, ...le16(subject.handle), 0, 0, 1, 2]);
    await host.att(link, [0x16, ...le16(subject.handle), 2, 0, 3]);
    await host.att(link, [0x18, 1]);
    expect(subject.writes).toEqual([Buffer.of(1, 2, 3)]);
  });

  test('a subscription runs its handler, and its end the returned function', async () => {
    const log = [];
    const onSubscribe = () => (log.push('on'), () => log.push('off'));
    const { host, device, link, subject } = await startWith({ onSubscribe });
    expect(subject.notify([1])).toBe(false);
    for (const bits of [1, 1, 0, 1]) await host.subscribe(link, subject, bits);
    expect([subject.subscribed, subject.notify([2])]).toEqual([true, true]);
    device.disconnect();
    expect([...(await host.notification(link))]).toEqual([2]);
    expect((await host.event(0x05))[3]).toBe(0x13);
    expect([subject.subscribed, ...log]).toEqual([false, 'on', 'off', 'on', 'off']);
  });

  test('an indication settles with its confirmation, or with the end of the link', async () => {
    const { host, device, link, subject } = await startWith({ properties: ['indicate'] });
    await host.subscribe(link, subject, 2);
    const outcomes = Promise.all([subject.indicate([1]), subject.indicate([2])]);
    await host.pdu(link);
    host.send(link, [0x1e]);
    await host.pdu(link);
    device.dropLink();
    expect(await outcomes).toEqual([true, false]);
  });

  test('services may be secondary, included and alike', async () => {
    const battery = (level) => ({ uuid: 0x180f, characteristics: [{ uuid: 0x2a19, value: [level] }] });
    const secondary = { ...battery(33), secondary: true };
    const { host, device, link } = await startConnected({
      services: [battery(11), { ...battery(22), includes: [secondary] }],
    });
    const levels = [0, 1, 2].map((index) => device.characteristic('battery_level', index));
    for (const [index, level] of levels.entries())
      expect(await host.read(link, level)).toEqual([0x0b, 11 * (index + 1)]);
    const { handle } = levels[2];
    const include = await host.att(link, [0x08, 1, 0, 0xff, 0xff, ...le16(0x2802)]);
    expect(include.slice(4)).toEqual([handle - 2, handle, 0x180f].flatMap(le16));
    expect(await host.att(link, [0x10, 1, 0, 0xff, 0xff, ...le16(0x2801)])).toEqual([
      0x11,
      6,
      ...include.slice(4),
    ]);
  });

  test('descriptors and the rarer properties are served, within the MTU', async () => {
    const { host, link, subject } = await startWith({
      properties: ['write', 'reliableWrite', 'writableAuxiliaries', 'authenticatedSignedWrites'],
      descriptors: [{ uuid: 0x2901, value: 'Hi' }],
    });
    expect((await host.read(link, { handle: subject.handle - 1 }))[1]).toBe(0xc8);
    expect(await host.read(link, subject.descriptor(0x2901))).toEqual([0x0b, ...Buffer.from('Hi')]);
    expect(await host.read(link, { handle: subject.handle + 2 })).toEqual([0x0b, 3, 0]);
    expect(await host.att(link, [0x04, 1, 0, 0xff, 0xff])).toHaveLength(22);
  });

  test('adding and removing a service indicates its handles', async () => {
    const { host, device, link } = await startConnected({});
    await host.subscribe(link, device.characteristic('gatt.service_changed'), 2);
    device.addService({ uuid: 0xfff0, characteristics: [{ uuid: 0xfff1, value: [7] }] });
    const added = device.characteristic(0xfff1);
    const range = [added.handle - 2, added.handle].flatMap(le16);
    expect([...(await host.notification(link))]).toEqual(range);
    host.send(link, [0x1e]);
    expect(await host.read(link, added)).toEqual([0x0b, 7]);
    device.removeService(0xfff0);
    expect([...(await host.notification(link))]).toEqual(range);
    expect((await host.read(link, added)).at(-1)).toBe(0x01);
  });
});

describe("a device's own requests", () => {
  test('it asks for its MTU, and takes the smaller', async () => {
    const { host, device, link } = await startConnected({ mtu: 100 });
    const agreed = device.requestMtu();
    expect([...(await host.pdu(link))]).toEqual([0x02, 100, 0]);
    host.send(link, [0x03, ...le16(517)]);
    expect(await agreed).toBe(100);
  });

  test.each([0, 1])('it asks for connection parameters, and hears the result %i', async (result) => {
    const { host, device, link } = await startConnected({});
    const accepted = device.requestConnectionParameters({ interval: 50, latency: 2 });
    expect([...(await host.pdu(link, 5))]).toEqual([0x12, 1, ...[8, 40, 40, 2, 400].flatMap(le16)]);
    host.send(link, [0x13, 1, 2, 0, result, 0], 5);
    expect(await accepted).toBe(result === 0);
  });

  test('it asks for the security that its pairing method gives', async () => {
    const { host, device, link } = await startConnected({ pairing: { method: 'passkey' } });
    device.requestSecurity();
    expect([...(await host.pdu(link, 6))]).toEqual([0x0b, 0x0d]);
  });
});

test.each([
  [{ name: 'D', address: '12:34' }, 'Device D: The address "12:34" is not of the form'],
  [{ mtu: 22 }, 'mtu must be an integer from 23 to 517, not 22'],
  [{ service: [] }, 'A device has no option "service"'],
  [{ services: [{ uuid: 'hart_rate' }] }, '"hart_rate" is neither a UUID nor a standard name'],
  [{ advertising: { manufacturerData: [{ company: 1, data: Buffer.alloc(28) }] } }, 'does not fit'],
  [{ pairing: { method: 'pin' } }, 'pairing.method must be one of'],
  [
    withCharacteristic({ properties: ['reed'] }),
    'Device D: service 0xfff0: characteristic 0xfff1: A property must',
  ],
  [withCharacteristic({ properties: ['read'], onWrite() {} }), 'onWrite needs a write property'],
  [withCharacteristic({ value: [256] }), 'integers from 0 to 255'],
  [withCharacteristic({ descriptors: [{ uuid: 0x2902 }] }), 'leave it out'],
])('a bad declaration is explained: %j', (definition, message) => {
  expect(() => createSimulator({ devices: [definition] })).toThrow(message);
});

test('devices are found by name or address, and cannot share an address', () => {
  const simulator = createSimulator({ devices: [{ name: 'A', address: 'C0:00:00:00:00:0A' }] });
  expect(simulator.device('A')).toBe(simulator.device('C0:00:00:00:00:0A'));
  expect(() => simulator.device('B')).toThrow('The devices are: A');
  expect(() => simulator.add({ address: 'c0:00:00:00:00:0a' })).toThrow('Another device has the address');
});
