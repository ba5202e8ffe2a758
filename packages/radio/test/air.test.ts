// The default deadlines, on a simulator that keeps the air's timing. The clock is virtual, so minutes cost little.
import { createSimulator } from '@gattway/simulator';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { openRadio } from '../src/index.ts';
import { gadget } from './contract/rig.ts';
import { collectAdvertisements, collectStates, connect } from './support/helpers.ts';

const SEEDS = [1, 2, 3, 4];
const absent = (index) => ({ address: `c0:00:00:00:09:0${index}`, addressType: 'random' });
const every = (interval) => gadget({}, { advertising: { interval } });
const pass = (ms) => vi.advanceTimersByTimeAsync(ms);
const cleanUps = [];

beforeEach(() => void vi.useFakeTimers());
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0)) await cleanUp();
  vi.useRealTimers();
});

/** Lets time pass until `promise` settles. */
async function timed(promise) {
  const began = performance.now();
  let result;
  const settle = (outcome) => (result = { ...outcome, ms: performance.now() - began });
  promise.then(
    (value) => settle({ value }),
    (error) => settle({ error }),
  );
  while (!result) await pass(50);
  return result;
}

async function start(devices, controller = {}, options = {}) {
  const simulator = createSimulator({ air: true, devices, ...controller });
  const { value: radio } = await timed(openRadio(() => simulator.openTransport(), options));
  const over = new AbortController();
  const close = async () => {
    over.abort();
    await timed(radio.close());
    await simulator.close();
  };
  cleanUps.push(close);
  /** As a page does that wants its device back. */
  const retry = async (device) => {
    while (!over.signal.aborted) await connect(radio, device, over.signal).catch(() => {});
  };
  const retryAbsent = async () => {
    for (const index of [1, 2, 3]) {
      void retry(absent(index));
      await pass(1700);
    }
  };
  const shareOver = async (ms) => {
    const before = simulator.airTime.connecting.listening;
    await pass(ms);
    return (simulator.airTime.connecting.listening - before) / ms;
  };
  return { simulator, radio, device: simulator.devices[0], close, retry, retryAbsent, shareOver };
}

async function connectTime(radio, device) {
  const { ms, error } = await timed(connect(radio, device));
  if (error) throw error;
  return ms;
}

describe('a slow advertiser', () => {
  test.each(SEEDS)('of 2 s connects as quickly beside three absent ones as alone (seed %i)', async (seed) => {
    const times = [];
    for (const crowded of [false, true]) {
      const { radio, device, retryAbsent, close } = await start([every(2000)], { air: { seed } });
      const { stop } = collectAdvertisements(radio);
      await pass(9000);
      stop();
      await (crowded ? retryAbsent() : pass(5100));
      times.push(await connectTime(radio, device));
      await close();
    }
    expect(times[0]).toBeLessThan(2050);
    expect(times[1]).toBeLessThan(times[0] + 50);
  });

  describe.each([
    [10_240, 'alone', {}],
    [10_240, 'beside a scan and other attempts', { scan: true, others: true }],
    [10_240, 'just chosen, without an accept list', { chosen: true, others: true, noList: true }],
    [3000, 'beside a scan', { scan: true }],
    [2000, 'beside other attempts, with loss', { others: true, loss: 0.1 }],
  ])('of %i ms connects %s', (interval, _title, { scan, others, chosen, noList, loss }) => {
    test.each(SEEDS)('seed %i', async (seed) => {
      const controller = { air: { seed, loss }, unsupportedCommands: noList ? [0x200f] : [] };
      const { radio, device, simulator, retryAbsent } = await start([every(interval)], controller);
      const { heard, stop } = collectAdvertisements(radio);
      while (chosen && heard.length === 0) await pass(500);
      if (!scan) stop();
      if (others) await retryAbsent();
      await connectTime(radio, device);
      expect([device.connected, simulator.violations]).toEqual([true, []]);
    });
  });
});

describe('an attempt', () => {
  test('has the whole air for a second, then half, and fails after 30 s', async () => {
    const { radio, shareOver } = await start([]);
    const attempt = connect(radio, absent(1)).catch((error) => error.reason);
    expect(await shareOver(1000)).toBeGreaterThan(0.98);
    const share = await shareOver(28_900);
    expect(share).toBeGreaterThan(0.48);
    expect(share).toBeLessThan(0.503);
    expect(await timed(attempt)).toMatchObject({ value: 'ConnectFailed', ms: expect.closeTo(100, -1) });
  });

  test('has it for two observed intervals, but not again for a device that stays away', async () => {
    const { radio, device, retry, shareOver } = await start([every(4000)]);
    const { stop } = collectAdvertisements(radio);
    await pass(25_000);
    stop();
    device.inRange = false;
    void retry(device);
    expect(await shareOver(8000)).toBeGreaterThan(0.98);
    expect(await shareOver(82_000)).toBeLessThan(0.52);
  });

  test('gains no air by being given up and begun again', async () => {
    const { radio, simulator } = await start([]);
    for (let count = 0; count < 20; count++) {
      const abort = new AbortController();
      const attempt = connect(radio, absent(1), abort.signal);
      setTimeout(() => abort.abort(), 900);
      await timed(attempt);
    }
    expect(simulator.airTime.connecting.listening / 18_000).toBeLessThan(0.55);
  });

  test('takes the share that the operator allows', async () => {
    const { retry, shareOver } = await start([], {}, { connectAirShare: 90 });
    void retry(absent(1));
    await pass(2000);
    expect(await shareOver(20_000)).toBeCloseTo(0.9, 1);
    await expect(openRadio('hci99', { connectAirShare: 0.5 })).rejects.toThrow('percentage from 10 to 100');
  });

  test('retries 0x3E with back-off until the deadline', async () => {
    const { radio, device } = await start([every(20)]);
    device.failConnections(12);
    const { value, ms } = await timed(connect(radio, device));
    expect(ms).toBeGreaterThan(8000);
    await timed(value.link.disconnect());
    device.failConnections(50);
    expect(await timed(connect(radio, device))).toMatchObject({
      error: { reason: 'ConnectFailed', message: expect.stringContaining('0x3e') },
      ms: expect.closeTo(30_000, -2),
    });
  });

  test.each([1, 2, 16])('reaches every device through an accept list of %i', async (acceptListSize) => {
    const { radio, simulator, retryAbsent } = await start([300, 400, 500].map(every), { acceptListSize });
    await retryAbsent();
    const { ms, error } = await timed(Promise.all(simulator.devices.map((device) => connect(radio, device))));
    expect([error, simulator.violations]).toEqual([undefined, []]);
    expect(ms).toBeLessThan(acceptListSize === 16 ? 1100 : 4000);
  });
});

test('a chooser keeps filling while absent devices are retried, even one that has the whole air', async () => {
  const { radio, device, simulator, retry, retryAbsent } = await start([every(10_240)]);
  const { heard } = collectAdvertisements(radio);
  await pass(32_000);
  device.inRange = false;
  void retry(device);
  await retryAbsent();
  for (const interval of [100, 100, 100, 100, 1500, 3000]) {
    const { address } = simulator.add(every(interval));
    await pass(interval === 100 ? 3000 : interval * 8);
    expect(heard.map((advertisement) => advertisement.address)).toContain(address);
  }
});

describe('no healthy link is lost and no device stays held, after losing', () => {
  const isEvent = (code) => (bytes) => bytes[0] === 4 && bytes[1] === code;
  const connectionComplete = (bytes) => isEvent(0x3e)(bytes) && bytes[3] === 1;
  const command = (opcode) => (bytes) => bytes[0] === 1 && bytes.readUInt16LE(1) === opcode;
  const answer = (opcode) => (bytes) =>
    (isEvent(0x0e)(bytes) && bytes.readUInt16LE(4) === opcode) ||
    (isEvent(0x0f)(bytes) && bytes.readUInt16LE(5) === opcode);
  const LOSSES = [
    ['a Connection Complete', [(bytes) => connectionComplete(bytes) && bytes[4] === 0]],
    ['the report of a cancelled attempt', [(bytes) => connectionComplete(bytes) && bytes[4] !== 0]],
    ['Create Connection', [command(0x200d)]],
    ['its status', [answer(0x200d)]],
    ['its status and its outcome', [answer(0x200d), connectionComplete]],
    ['a Cancel', [command(0x200e)]],
    ['its answer', [answer(0x200e)]],
    ['its answer and its report', [answer(0x200e), (bytes) => connectionComplete(bytes) && bytes[4] !== 0]],
    ["the accept list's answers", [answer(0x2010), answer(0x2011)]],
  ];

  test.each(LOSSES)('%s', async (_title, choices) => {
    const { radio, simulator, device } = await start([every(100), every(100)]);
    const states = collectStates(radio);
    const { value: bystander } = await timed(connect(radio, simulator.devices[1]));
    const losses = choices.map((choose) => simulator.losePackets(({ bytes }) => choose(bytes)));
    const abort = new AbortController();
    const other = connect(radio, absent(1), abort.signal);
    other.catch(() => {});
    await connectTime(radio, device);
    await pass(3000);
    abort.abort();
    await timed(other);
    await pass(10_000);
    expect(losses.map(({ lost }) => lost)).toEqual(choices.map(() => 1));
    expect([bystander.of('closed'), states, simulator.violations]).toEqual([[], [], []]);
    expect([radio.status.links, simulator.linkCount, simulator.connecting]).toEqual([2, 2, false]);
  });

  test('the status and the outcome of an attempt for one device', async () => {
    const { radio, simulator, device } = await start([every(100)]);
    for (const kind of ['command-status', 'connection-complete']) simulator.losePackets(kind);
    await connectTime(radio, device);
    expect([radio.status.links, simulator.linkCount]).toEqual([1, 1]);
  });

  test('the Connection Complete of an attempt that is then given up', async () => {
    const { radio, simulator, device } = await start([every(100)]);
    const states = collectStates(radio);
    simulator.losePackets(({ bytes }) => connectionComplete(bytes));
    const abort = new AbortController();
    const attempt = connect(radio, device, abort.signal);
    await pass(500);
    expect(device.connected).toBe(true);
    abort.abort();
    expect((await timed(attempt)).error.reason).toBe('Aborted');
    await pass(100);
    expect([device.connected, states]).toEqual([false, []]);
  });
});
