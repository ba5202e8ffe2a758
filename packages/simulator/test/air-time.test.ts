import { beforeEach, describe, expect, test, vi } from 'vitest';
import { Link } from '../src/controller/link.ts';
import { airTimeLimit } from '../src/index.ts';
import { addressOf, le16, start } from './raw-host.ts';

const UUID = 0xfff1;
const sink = {
  mtu: 517,
  services: [
    {
      uuid: 0xfff0,
      characteristics: [{ uuid: UUID, properties: ['read', 'writeWithoutResponse', 'notify'] }],
    },
  ],
};
const words = (...values) => values.flatMap(le16);

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  return () => void [vi.useRealTimers(), vi.restoreAllMocks()];
});

/** Lets time pass. The host hears of it only after each `step`, as if timers were that coarse. */
async function pass(ms, step = 2.5) {
  for (let passed = 0; passed < ms; passed += step) {
    vi.advanceTimersByTime(step);
    for (let turn = 0; turn < 2; turn++) await new Promise(setImmediate);
  }
}

async function until(promise) {
  let isDone = false;
  void promise.finally(() => (isDone = true));
  while (!isDone) await pass(2.5);
  return promise;
}

/** Links that have all that their profile offers. */
async function tuned({ links = 1, interval = 15, eventLength = 0, ...options }) {
  const { simulator, host } = await start({ ...options, devices: Array(links).fill(sink) });
  const handles = [];
  for (const device of simulator.devices) {
    const timing = words(interval / 1.25, interval / 1.25, 0, 400, 0, eventLength / 0.625);
    await host.command(0x200d, [16, 0, 16, 0, 0, ...addressOf(device), 0, ...timing]);
    const handle = (await host.leEvent(1)).readUInt16LE(2);
    await host.command(0x2022, words(handle, 251, 2120));
    await host.command(0x2032, [...le16(handle), 0, 3, 3, 0, 0]);
    await until(host.att(handle, [0x02, ...le16(517)]));
    await until(host.subscribe(handle, device.characteristic(UUID)));
    handles.push(handle);
  }
  await pass(10 * interval, interval);
  host.inbox = [];
  return { simulator, host, handles, device: simulator.devices[0] };
}

/** Keeps the controller's buffers full of writes to one device. */
async function keepWriting({ host, handles: [handle], device }, valueBytes) {
  const [, length, , buffers] = await host.command(0x2002);
  const pdu = [0x52, ...le16(device.characteristic(UUID).handle), ...Buffer.alloc(valueBytes)];
  const frame = [...words(pdu.length, 4), ...pdu];
  let offset = 0;
  const send = (count) => {
    for (let i = 0; i < count; i++) {
      const part = frame.slice(offset, offset + length);
      host.stream.write(Buffer.from([2, ...words(handle | (offset ? 0x1000 : 0), part.length), ...part]));
      offset = (offset + part.length) % frame.length;
    }
  };
  host.stream.on('data', () => {
    for (const { event, data } of host.inbox.splice(0)) if (event === 0x13) send(data.readUInt16LE(3));
  });
  send(buffers);
}

/** The kbit/s of writes, over a whole number of any of the intervals used here. */
async function writeRate({ valueBytes = 244, encrypted = false, ms = 300, ...options }) {
  const rig = await tuned(options);
  if (encrypted) vi.spyOn(Link.prototype, 'encrypted', 'get').mockReturnValue(true);
  await keepWriting(rig, valueBytes);
  const { writes } = rig.device.characteristic(UUID);
  // The first connection event may be a whole interval away.
  await pass(120);
  const before = writes.length;
  await pass(ms);
  expect(rig.simulator.violations).toEqual([]);
  return ((writes.length - before) * valueBytes * 8) / ms;
}

/** The same for each device's notifications. */
async function notificationRates({ notifying = Infinity, ...options }) {
  const { simulator, host, handles } = await tuned(options);
  for (const device of simulator.devices.slice(0, notifying)) {
    for (let i = 0; i < 300; i++) device.characteristic(UUID).notify(Buffer.alloc(244));
  }
  await pass(60, 30);
  host.inbox = [];
  await pass(300, 30);
  return handles.map(
    (handle) => (host.inbox.filter((item) => item.handle === handle).length * 244 * 8) / 300,
  );
}

const expectWithin = (share, rate, figure) =>
  expect(Math.abs(rate / figure - 1), `${rate} kbit/s`).toBeLessThan(share);

describe('published figures, in kbit/s', () => {
  // "A Practical Guide to BLE Throughput" calculates these for encrypted links. The last two count the headers too.
  test.each([
    [226, 'pi3', 20],
    [301, 'pi3', 509],
    [803, 'pi4', 244],
    [1434, 'dongle', 244],
  ])("Memfault's %i", async (figure, profile, valueBytes) => {
    expectWithin(
      0.1,
      await writeRate({ profile, valueBytes, encrypted: true, interval: 100, ms: 600 }),
      figure,
    );
  });

  test.each([
    [702.8, 'pi4'],
    [1327.5, 'dongle'],
  ])("Nordic's %d, measured on the S132", async (figure, profile) => {
    expectWithin(0.1, await writeRate({ profile, encrypted: true, interval: 50 }), figure);
  });

  test("Nordic's 192 is one packet an event short of the model, whose controller needs no time of its own", async () => {
    const rate = await writeRate({ profile: 'pi3', valueBytes: 20, encrypted: true, interval: 7.5 });
    expect(rate).toBeCloseTo(192 + (20 * 8) / 7.5);
  });
});

describe('air time', () => {
  test.each([
    ['pi3', 20, 237, 235],
    ['pi3', 244, 295, 286],
    ['pi4', 244, 791, 781],
    ['dongle', 244, 1402, 1301],
  ])(
    '%s with values of %i bytes has a limit of %i, and carries %i at 15 ms',
    async (profile, valueBytes, limit, rate) => {
      expect(Math.round(airTimeLimit(profile, { valueBytes }))).toBe(limit);
      expectWithin(0.03, await writeRate({ profile, valueBytes }), rate);
    },
  );

  test.each([
    [{ profile: 'pi3', interval: 7.5 }, 130],
    [{ profile: 'pi4' }, 130],
    [{ profile: 'dongle', interval: 7.5 }, 521],
    [{ profile: 'pi4', ignoreEventLength: true }, 781],
  ])('events of 3.75 ms on %j carry %i', async (options, rate) => {
    expectWithin(0.03, await writeRate({ ...options, eventLength: 3.75 }), rate);
  });

  test('timers that fire late cost a host with full buffers nothing', async () => {
    const onTime = globalThis.setTimeout;
    vi.spyOn(globalThis, 'setTimeout').mockImplementation((run, ms) => onTime(run, ms + 20));
    expectWithin(0.05, await writeRate({ profile: 'dongle', ms: 900 }), 1301);
  });

  test('links share the radio, and an idle one takes a little', async () => {
    const rates = await notificationRates({ profile: 'pi4', links: 3, interval: 30 });
    for (const rate of rates) expectWithin(0.05, rate, 781 / 3);
    const [busy] = await notificationRates({ profile: 'pi4', links: 2, interval: 30, notifying: 1 });
    expectWithin(0.02, busy, (781 * 11) / 12);
  });

  test('a request and its response take two intervals', async () => {
    const { host, handles, device } = await tuned({ profile: 'pi4' });
    const read = () => until(host.read(handles[0], device.characteristic(UUID)));
    await read();
    const before = performance.now();
    await read();
    expect(performance.now() - before).toBe(30);
  });

  test('an update goes out in the next event, and takes effect six later', async () => {
    const { host, device } = await start({ profile: 'pi4', devices: [sink] });
    const link = await host.connect(device, { interval: 8 });
    await host.command(0x2013, words(link, 40, 40, 0, 400, 0, 0));
    await pass(65);
    expect(device.link.interval).toBe(10);
    await pass(10);
    expect([device.link.interval, vi.getTimerCount()]).toEqual([50, 0]);
  });
});
