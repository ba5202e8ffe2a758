import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { Channel } from '../src/index.ts';
import { le16, RawHost, start, startConnected } from './raw-host.ts';

const readName = (device) => [0x0a, ...le16(device.characteristic('gap.device_name').handle)];
const reason = async (host) => (await host.event(0x05))[3];
const answers = (host) => host.inbox.filter((item) => item.channel);

test('a link out of range times out, and an attempt succeeds when the device is back', async () => {
  const { host, device } = await startConnected({});
  device.inRange = false;
  expect(await reason(host)).toBe(0x08);
  await host.attempt(device);
  await host.settle();
  expect(device.connected).toBe(false);
  device.inRange = true;
  expect((await host.leEvent(1))[1]).toBe(0);
});

test('a link survives a short spell out of range', async () => {
  const { host, device } = await start({ devices: [{ name: 'A' }] });
  const link = await host.connect(device, { timeout: 3000 });
  device.inRange = false;
  const answer = host.att(link, readName(device));
  await host.settle();
  device.inRange = true;
  expect(await answer).toEqual([0x0b, 0x41]);
});

test('a link can be lost after a number of PDUs', async () => {
  const { host, device, link } = await startConnected({});
  device.dropLink({ after: 2, reason: 0x22 });
  await host.att(link, readName(device));
  await host.att(link, readName(device));
  host.send(link, readName(device));
  expect([await reason(host), answers(host)]).toEqual([0x22, []]);
});

test('the next connections can fail to be established, unseen by the device', async () => {
  let connections = 0;
  const { host, device } = await start({ devices: [{ onConnect: () => connections++ }] });
  device.failConnections(2);
  for (let i = 0; i < 2; i++) {
    await host.connect(device);
    expect(await reason(host)).toBe(0x3e);
  }
  await host.connect(device);
  expect([connections, device.connected]).toEqual([1, true]);
});

test('an unresponsive device completes packets, and answers none', async () => {
  const { host, device, link } = await startConnected({});
  device.unresponsive = true;
  host.send(link, readName(device));
  await host.settle();
  expect([host.seen(0x13).length, answers(host)]).toEqual([1, []]);
});

test('a stalled link holds its buffers, which other links then lack, until it ends', async () => {
  const { simulator, host, device, link } = await startConnected({}, { aclBuffers: 1 });
  const other = simulator.add({});
  const otherLink = await host.connect(other);
  device.stalled = true;
  host.send(link, readName(device));
  await host.settle();
  host.send(otherLink, readName(other));
  await host.command(0x0406, [...le16(link), 0x13]);
  expect([host.seen(0x13), simulator.violations.length]).toEqual([[], 1]);
  expect(await host.att(otherLink, readName(other))).toEqual([0x0b]);
});

test('a test can see what a device receives, and answer in its place', async () => {
  const { host, device, link } = await startConnected({ name: 'A' });
  const received = [];
  const stop = device.intercept((channel, pdu) => {
    received.push([channel, ...pdu]);
    device.send(Channel.att, [0x01]);
    return true;
  });
  expect(await host.att(link, readName(device))).toEqual([0x01]);
  stop();
  expect(await host.att(link, readName(device))).toEqual([0x0b, 0x41]);
  expect([received, answers(host)]).toEqual([[[Channel.att, ...readName(device)]], []]);
});

test('after a hardware error only Reset is answered', async () => {
  const { simulator, host, device } = await startConnected({});
  simulator.hardwareError(7);
  expect([...(await host.event(0x10))]).toEqual([7]);
  host.sendCommand(0x1009);
  await host.command(0x0c03);
  expect([device.connected, host.inbox]).toEqual([false, []]);
});

test('a controller that resets itself tells nobody', async () => {
  const { simulator, host, link } = await startConnected({});
  simulator.resetController();
  expect(await host.command(0x1405, le16(link))).toEqual([0x02]);
  expect(host.inbox).toEqual([]);
});

test('a silent controller loses commands until it recovers', async () => {
  const { simulator, host } = await start();
  simulator.silent = true;
  host.sendCommand(0x0c03);
  await new Promise(setImmediate);
  simulator.silent = false;
  await host.settle();
  expect(host.inbox).toEqual([]);
});

test('an unplugged controller closes its stream, and turns hosts away until plugged in', async () => {
  const { simulator, host, device } = await startConnected({});
  const { port } = await simulator.listen();
  simulator.unplug();
  await once(host.stream, 'close');
  expect(device.connected).toBe(false);
  expect(() => simulator.openTransport()).toThrow('unplugged');
  await once(connect(port, '127.0.0.1').resume(), 'close');
  simulator.plugIn();
  expect(await new RawHost(simulator.openTransport()).command(0x0c03)).toEqual([0]);
});

test('a flood comes from distinct addresses, and ends with the scan', async () => {
  const { simulator, host } = await start();
  await expect(simulator.floodAdvertisements(1)).rejects.toThrow('Nobody is scanning');
  await host.scan();
  expect(await simulator.floodAdvertisements(3000)).toBe(3000);
  await host.settle();
  expect(new Set(host.seen(0x3e).map((event) => event.toString('hex', 4, 10))).size).toBe(3000);
  const endless = simulator.floodAdvertisements(1e9);
  await host.command(0x200c, [0, 0]);
  expect(await endless).toBeLessThan(1000);
});
