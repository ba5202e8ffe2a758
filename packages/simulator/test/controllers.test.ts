import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { createSimulator } from '../src/index.ts';
import { le16, RawHost, start } from './raw-host.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => void vi.useRealTimers());

/** Two controllers with a host each, and a device that never advertises the same bytes twice. */
async function startTwo(options) {
  let count = 0;
  const advertising = () => ({ interval: 20, rssi: -60, raw: { data: le16(count++) } });
  const { simulator, host, device } = await start({ devices: [{ advertising }], ...options });
  const second = simulator.addController();
  const hosts = [host, new RawHost(second.openTransport())];
  await hosts[1].unmask();
  /** The LE events of a kind that each host gets within `ms`. */
  const during = async (ms, code) => {
    vi.advanceTimersByTime(ms);
    for (const each of hosts) await each.settle();
    return hosts.map((each) =>
      each.inbox.splice(0).flatMap(({ event, data }) => (event === 0x3e && data[0] === code ? [data] : [])),
    );
  };
  const scan = () => Promise.all(hosts.map((each) => each.scan({ active: false })));
  return { simulator, second, hosts, device, during, scan };
}

const signals = (heard) => heard.map((reports) => [...new Set(reports.map((r) => r.readInt8(r.length - 1)))]);

describe.each([{ air: false }, { air: true }])('with %j', (options) => {
  test('each advertising event reaches both, whenever they began to scan', async () => {
    const { hosts, during } = await startTwo(options);
    await hosts[0].scan({ active: false });
    await during(33);
    await hosts[1].scan({ active: false });
    const [first, second] = await during(200, 2);
    expect(first.length).toBeGreaterThan(5);
    expect(second).toEqual(first);
    await hosts[0].command(0x200c, [0, 0]);
    expect(signals(await during(100, 2))).toEqual([[], [-60]]);
  });

  test('a signal holds for one pair, until it is reset', async () => {
    const { simulator, second, device, during, scan } = await startTwo(options);
    await scan();
    second.setSignal(device, -40);
    expect(signals(await during(100, 2))).toEqual([[-60], [-40]]);
    simulator.setSignal(device, null);
    expect(signals(await during(100, 2))).toEqual([[], [-40]]);
    simulator.resetSignal(device);
    second.resetSignal(device);
    expect(signals(await during(100, 2))).toEqual([[-60], [-60]]);
  });

  test('a device takes one central, is then heard by none, and goes to the other when it is free', async () => {
    const { simulator, second, hosts, device, during, scan } = await startTwo(options);
    for (const host of hosts) await host.attempt(device);
    await during(100);
    expect([simulator.linkedDevices, second.linkedDevices]).toEqual([[device], []]);
    await scan();
    expect(await during(100, 2)).toEqual([[], []]);
    device.dropLink();
    await during(100);
    expect([simulator.linkedDevices, second.linkedDevices]).toEqual([[], [device]]);
  });

  test('out of range, a device does not connect, and its link ends at the supervision timeout', async () => {
    const { simulator, second, hosts, device, during } = await startTwo(options);
    second.setSignal(device, null);
    await hosts[1].attempt(device, { timeout: 50 });
    await during(100);
    expect(device.connected).toBe(false);
    second.setSignal(device, -75);
    const [, [connected]] = await during(100, 1);
    const handle = [...connected.subarray(2, 4)];
    expect(await hosts[1].command(0x1405, handle)).toEqual([0, ...handle, 256 - 75]);

    simulator.setSignal(device, null);
    second.setSignal(device, null);
    await during(499);
    second.resetSignal(device);
    await during(1000);
    expect(device.connected).toBe(true);
    second.setSignal(device, null);
    vi.advanceTimersByTime(500);
    expect([...(await hosts[1].event(5))]).toEqual([0, ...handle, 0x08]);
  });
});

test('each controller misses different events', async () => {
  const { during, scan } = await startTwo({ air: { loss: 0.5 } });
  await scan();
  const [first, second] = await during(1000, 2);
  expect(Math.min(first.length, second.length)).toBeGreaterThan(10);
  expect(second).not.toEqual(first);
});

test('a controller has its own address and faults, and closes with the simulator', async () => {
  const { simulator, second, hosts, device } = await startTwo();
  expect(await hosts[1].command(0x1009)).toEqual([0, 2, 0, 0, 0x57, 0x47, 2]);
  await hosts[1].connect(device);
  simulator.unplug();
  expect([simulator.linkCount, second.linkCount]).toEqual([0, 1]);
  simulator.addController({ address: '02:47:57:00:00:04' });
  expect(simulator.addController().address).toBe('02:47:57:00:00:05');
  await simulator.close();
  expect(() => second.openTransport()).toThrow('closed');
  expect(() => simulator.addController()).toThrow('closed');
});

test('mistakes are named', () => {
  const simulator = createSimulator({ devices: [{}] });
  const [device] = simulator.devices;
  expect(() => simulator.addController({ address: simulator.address })).toThrow('Another controller has');
  expect(() => simulator.addController({ air: true })).toThrow('give it to createSimulator');
  expect(() => simulator.addController({ links: 1 })).toThrow('no option "links"');
  expect(() => simulator.setSignal(device, 50)).toThrow('signal must be an integer from -127 to 20');
  expect(() => simulator.setSignal(device)).toThrow('signal must be');
  expect(() => createSimulator().setSignal(device, -50)).toThrow('a device of this simulator');
});
