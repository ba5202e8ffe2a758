import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createSimulator, nordicUart } from '../src/index.ts';
import { addressOf, bytes, le16, RawHost, start, startConnected } from './raw-host.ts';

const sink = {
  services: [{ uuid: 0xfff0, characteristics: [{ uuid: 0xfff1, properties: ['read', 'write', 'notify'] }] }],
};
const writeCommand = (device, ...value) => [0x52, ...le16(device.characteristic(0xfff1).handle), ...value];
const completed = (host) => host.seen(0x13).reduce((sum, event) => sum + event.readUInt16LE(3), 0);

describe('commands', () => {
  test('it describes itself as an LE-only controller', async () => {
    const { host } = await start({ address: '01:02:03:04:05:06', aclBuffers: 3, aclLength: 251 });
    expect(await host.command(0x1009)).toEqual([0, 6, 5, 4, 3, 2, 1]);
    expect(await host.command(0x2002)).toEqual([0, 251, 0, 3]);
    expect(await host.command(0x1003)).toEqual([0, 0, 0, 0, 0, 0x60, 0, 0, 0]);
    expect(await host.command(0x2043)).toEqual([0x01]);
  });

  test('a refused opcode is unknown, and missing from the supported commands', async () => {
    const rssiListed = async (host) => Boolean((await host.command(0x1002))[1 + 15] & 0x20);
    expect(await rssiListed((await start()).host)).toBe(true);
    const { host } = await start({ unsupportedCommands: [0x1405] });
    expect(await rssiListed(host)).toBe(false);
    expect(await host.command(0x1405, [0x40, 0])).toEqual([0x01]);
  });

  test('shared buffers are reported by Read Buffer Size alone', async () => {
    const { host } = await start({ sharedBuffers: true });
    expect(await host.command(0x2002)).toEqual([0, 0, 0, 0]);
    expect(await host.command(0x1005)).toEqual([0, 27, 0, 0, 8, 0, 0, 0]);
  });

  test('LE Encrypt gives the AES-128 test vector of FIPS 197', async () => {
    const { host } = await start();
    const [key, text] = ['000102030405060708090a0b0c0d0e0f', '00112233445566778899aabbccddeeff'];
    const [, ...result] = await host.command(0x2017, [...bytes(key).reverse(), ...bytes(text).reverse()]);
    expect(result.reverse()).toEqual(bytes('69c4e0d86a7b0430d8cdb78070b4c55a'));
  });

  test.each([
    [false, 2],
    [true, 1],
  ])('a command without credit is a violation (dropped: %s)', async (dropExcessCommands, answers) => {
    const { simulator, host } = await start({ dropExcessCommands });
    host.sendCommand(0x1009);
    host.sendCommand(0x2002);
    await expect
      .poll(() => simulator.violations)
      .toEqual(['Command 0x2002 was sent without a command credit']);
    expect(host.seen(0x0e)).toHaveLength(answers);
  });

  test('the host is never answered from within its own write', async () => {
    const { host } = await start();
    host.sendCommand(0x1009);
    await Promise.resolve();
    expect(host.inbox).toEqual([]);
  });

  test('no bytes from a host break it', async () => {
    const simulator = createSimulator({ devices: [sink] });
    onTestFinished(() => simulator.close());
    const command = fc
      .tuple(fc.integer({ min: 0x2001, max: 0x201c }), fc.uint8Array({ maxLength: 32, size: 'max' }))
      .map(([opcode, parameters]) => [1, ...le16(opcode), parameters.length, ...parameters]);
    const data = fc.uint8Array({ maxLength: 27 }).map((part) => [2, 0x40, 0, part.length, 0, ...part]);
    await fc.assert(
      fc.asyncProperty(fc.array(fc.oneof(command, data, fc.constant([9]))), async (packets) => {
        const host = new RawHost(simulator.openTransport());
        await host.unmask();
        await host.connect(simulator.devices[0]);
        for (const packet of packets) host.stream.write(Buffer.from(packet));
        expect(await host.command(0x0c03)).toEqual([0]);
      }),
      { seed: 2 },
    );
  });
});

describe('scanning', () => {
  const beacon = { name: 'B', advertising: { interval: 2 } };

  test('only an active scan gets scan responses, and parameters cannot change meanwhile', async () => {
    const { host } = await start({ devices: [beacon] });
    await host.scan({ active: false });
    expect([(await host.report()).type, (await host.report()).type]).toEqual([0, 0]);
    expect(await host.command(0x200b, [1, 16, 0, 16, 0, 0, 0])).toEqual([0x0c]);
    await host.command(0x200c, [0, 0]);
    host.inbox = [];
    await host.scan({ active: true });
    expect([(await host.report()).type, (await host.report()).type]).toEqual([0, 4]);
  });

  test('duplicates are filtered on request', async () => {
    let advertisements = 0;
    const { host } = await start({ devices: [{ advertising: () => (advertisements++, { interval: 1 }) }] });
    await host.scan({ active: false, filterDuplicates: true });
    await expect.poll(() => advertisements).toBeGreaterThan(5);
    await host.settle();
    expect(host.seen(0x3e)).toHaveLength(1);
  });

  test('LE events are masked after a reset', async () => {
    const { host, device } = await start({ devices: [beacon] });
    await host.command(0x0c03);
    await host.attempt(device);
    await host.settle();
    expect([device.connected, host.seen(0x3e)]).toEqual([true, []]);
  });

  test('a device is not heard while connected, and is again afterwards', async () => {
    const { simulator, host, device, link } = await startConnected(beacon);
    const other = simulator.add(beacon);
    await host.scan({ active: false });
    for (let i = 0; i < 4; i++) expect((await host.report()).address).toEqual(addressOf(other));
    simulator.remove(other);
    await host.command(0x0406, [...le16(link), 0x13]);
    host.inbox = [];
    expect((await host.report()).address).toEqual(addressOf(device));
  });

  test('no timer runs once the scan and the links have ended', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    const { simulator, host, device, link } = await startConnected(sink);
    simulator.add(beacon);
    expect(vi.getTimerCount()).toBe(0);
    await host.scan();
    device.requestSecurity();
    expect(vi.getTimerCount()).toBeGreaterThan(0);
    await host.command(0x0406, [...le16(link), 0x13]);
    await host.command(0x200c, [0, 0]);
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('connections', () => {
  test('there is one attempt at a time, and it can be cancelled', async () => {
    const { simulator, host, device } = await start({ devices: [{}, {}] });
    device.inRange = false;
    expect(await host.attempt(device)).toBe(0);
    expect(await host.attempt(simulator.devices[1])).toBe(0x0c);
    expect(await host.command(0x200e)).toEqual([0]);
    expect((await host.leEvent(1))[1]).toBe(0x02);
    expect(await host.command(0x200e)).toEqual([0x0c]);
  });

  test('links are limited, and a slot returns with the disconnection', async () => {
    const { simulator, host, device, link } = await startConnected({}, { maxLinks: 1 });
    const second = simulator.add({});
    expect(await host.attempt(device)).toBe(0x0b);
    expect(await host.attempt(second)).toBe(0x09);
    await host.command(0x0406, [...le16(link), 0x13]);
    expect([...(await host.event(0x05))]).toEqual([0, ...le16(link), 0x16]);
    expect(await host.connect(second)).toBe(link);
  });

  test('the address type must match, and the accept list can name the device', async () => {
    const { host, device } = await start({ devices: [{}] });
    await host.attempt({ address: device.address, addressType: 'public' });
    expect(await host.command(0x200e)).toEqual([0]);
    await host.leEvent(1);
    await host.command(0x2011, addressOf(device));
    await host.connect({ address: '00:00:00:00:00:00' }, { acceptList: true });
    expect(device.connected).toBe(true);
  });

  test('impossible parameters are refused, and possible ones applied', async () => {
    const { host, device, link } = await startConnected({ advertising: { rssi: -70 } });
    const update = (interval, timeout) =>
      host.command(0x2013, [link, interval, interval, 0, timeout, 0, 0].flatMap(le16));
    expect(await update(80, 10)).toEqual([0x12]);
    expect(await update(80, 100)).toEqual([0]);
    expect([...(await host.leEvent(3))]).toEqual([3, 0, ...[link, 80, 0, 100].flatMap(le16)]);
    expect(device.link.interval).toBe(100);
    expect(await host.command(0x1405, le16(link))).toEqual([0, ...le16(link), 256 - 70]);
  });
});

describe('data', () => {
  test('packets beyond the buffers are lost, and each violation is recorded', async () => {
    const { simulator, host, device, link } = await startConnected(sink, { aclBuffers: 2 });
    for (const value of [1, 2, 3]) host.send(link, writeCommand(device, value));
    await host.settle();
    expect(device.characteristic(0xfff1).writes).toEqual([Buffer.of(1), Buffer.of(2)]);
    expect(completed(host)).toBe(2);
    host.stream.write(Buffer.from([2, ...le16(link), 28, 0, ...Buffer.alloc(28)]));
    host.send(link, writeCommand(device, ...Buffer.alloc(21)));
    await host.settle();
    expect(simulator.violations).toEqual([
      'An ACL packet was lost: all 2 buffers were in use',
      'An ACL packet of 28 bytes was lost: buffers hold 27',
      'An ATT PDU of 24 bytes was lost: the MTU is 23',
    ]);
  });

  test('long PDUs are fragmented both ways', async () => {
    const { host, device, link } = await startConnected(sink);
    const value = Array.from({ length: 100 }, (_, i) => i);
    await host.att(link, [0x02, ...le16(200)]);
    await host.write(link, device.characteristic(0xfff1), value);
    host.fragmentSizes = [];
    expect(await host.read(link, device.characteristic(0xfff1))).toEqual([0x0b, ...value]);
    expect(host.fragmentSizes).toEqual([27, 27, 27, 24]);
  });

  test('notifications wait for a host that does not read, and none is lost', async () => {
    const { host, device, link } = await startConnected(sink);
    const characteristic = device.characteristic(0xfff1);
    await host.subscribe(link, characteristic);
    host.stream.pause();
    const sent = Array.from({ length: 20_000 }, (_, i) => i);
    for (const i of sent) characteristic.notify(le16(i));
    for (let turn = 0; turn < 200; turn++) await new Promise(setImmediate);
    expect(device.link.backlog).toBeGreaterThan(10_000);
    host.stream.resume();
    await expect.poll(() => device.link.backlog).toBe(0);
    await host.settle();
    expect(host.inbox.filter((item) => item.channel).map((item) => item.data.readUInt16LE(3))).toEqual(sent);
  });

  test.each([
    [{ packetsPerEvent: 2 }, 50],
    [{ packetsPerEvent: 2, interval: 30 }, 30],
  ])('pacing %j moves two packets every %i ms', async (pacing, interval) => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const { host, device } = await start({ devices: [sink], pacing });
    const link = await host.connect(device, { interval: 40, timeout: 100 });
    for (const value of [1, 2, 3, 4, 5]) host.send(link, writeCommand(device, value));
    const counts = [];
    for (const step of [interval - 1, 1, interval, interval]) {
      await host.settle();
      vi.advanceTimersByTime(step);
      counts.push(device.characteristic(0xfff1).writes.length);
    }
    expect(counts).toEqual([0, 2, 4, 5]);
  });
});

describe('transports', () => {
  test('a host that does not read is held back, and then gets every answer', async () => {
    const { host } = await start();
    host.stream.pause();
    for (let turn = 0; turn < 100; turn++) {
      for (let i = 0; i < 100; i++) host.sendCommand(0x1002);
      await new Promise(setImmediate);
    }
    expect(host.stream.readableLength).toBeLessThan(300_000);
    host.stream.resume();
    await expect.poll(() => host.inbox.length).toBe(10_000);
  });

  test('a new host replaces the old one, and finds the controller reset', async () => {
    const { simulator, host, device } = await startConnected(sink);
    await host.scan();
    simulator.openTransport();
    expect([host.stream.destroyed, device.connected, simulator.scanning]).toEqual([true, false, false]);
  });

  test('H4 is served over TCP, split anywhere, and links end with the socket', async () => {
    const { simulator, device } = await start({ devices: [nordicUart()] });
    const { url, port } = await simulator.listen();
    expect(url).toBe(`tcp://127.0.0.1:${port}`);
    const host = new RawHost(connect({ port, host: '127.0.0.1', noDelay: true }));
    for (const byte of [1, 0x03, 0x0c, 0])
      await new Promise((done) => host.stream.write(Buffer.of(byte), done));
    expect([...(await host.event(0x0e))]).toEqual([1, 0x03, 0x0c, 0]);
    await host.unmask();
    await host.connect(device);
    host.stream.end();
    await expect.poll(() => device.connected).toBe(false);
  });

  test('an address to listen on is an object with known keys', async () => {
    const { simulator } = await start();
    await expect(simulator.listen(0)).rejects.toThrow('must be an object');
    await expect(simulator.listen({ prot: 0 })).rejects.toThrow('no option "prot"');
  });

  test('H4 is served over a Unix socket, until the simulator closes', async () => {
    const directory = await mkdtemp(join(tmpdir(), 'gattway-'));
    onTestFinished(() => rm(directory, { recursive: true }));
    const { simulator } = await start();
    await simulator.listen({ path: join(directory, 'hci') });
    const host = new RawHost(connect(join(directory, 'hci')));
    expect(await host.command(0x0c03)).toEqual([0]);
    await Promise.all([once(host.stream, 'close'), simulator.close()]);
    expect(() => simulator.openTransport()).toThrow('closed');
  });
});
