import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { createSimulator } from '../src/index.ts';
import { addressOf, le16, start } from './raw-host.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => void vi.useRealTimers());

const beacon = (interval) => ({ advertising: { interval } });

/** The times of the LE events that come within `ms`, to the nearest `step`. */
async function eventTimes(host, ms, step = 5) {
  const times = [];
  for (let time = step; time <= ms; time += step) {
    vi.advanceTimersByTime(step);
    await host.settle();
    times.push(...host.inbox.splice(0).map(() => time));
  }
  return times;
}

async function listen({ window = 160, ...options }) {
  const { host, simulator } = await start(options);
  await host.command(0x200b, [0, ...le16(160), ...le16(window), 0, 0]);
  await host.command(0x200c, [1, 0]);
  return { times: await eventTimes(host, 3000), simulator };
}

test('a device is heard at each interval, plus a delay of up to 10 ms', async () => {
  const { times } = await listen({ air: true, devices: [beacon(200)] });
  const gaps = times.slice(1).map((time, index) => time - times[index]);
  expect([Math.min(...gaps), Math.max(...gaps)]).toEqual([200, 210]);
});

test('it is heard only inside the scan window, whose share of the air is counted', async () => {
  const { times, simulator } = await listen({ air: true, devices: [beacon(30)], window: 40 });
  expect(times.length).toBeGreaterThan(10);
  expect(times.filter((time) => time % 100 > 30)).toEqual([]);
  expect(simulator.airTime.scanning).toEqual({ elapsed: 3000, listening: 750 });
});

test('the seed decides which events are lost', async () => {
  const heard = async (seed) => (await listen({ air: { loss: 0.5, seed }, devices: [beacon(25)] })).times;
  const times = await heard(1);
  expect(times.length).toBeGreaterThan(35);
  expect(times.length).toBeLessThan(65);
  expect(await heard(1)).toEqual(times);
  expect(await heard(2)).not.toEqual(times);
});

test('a device connects only when it advertises, whenever the attempt began', async () => {
  const options = { air: true, devices: [beacon(2000)] };
  const [advertisesAt] = (await listen(options)).times;
  const { host, device, simulator } = await start(options);
  await host.attempt(device);
  await host.command(0x200e);
  await host.leEvent(1);
  await host.attempt(device);
  expect(await eventTimes(host, 2100)).toEqual([advertisesAt]);
  expect(device.connected).toBe(true);
  expect(simulator.airTime.connecting.listening).toBeCloseTo(advertisesAt, -1);
});

test('without the option, even a slow advertiser connects at once', async () => {
  const { host, device } = await start({ devices: [beacon(10_000)] });
  await host.connect(device);
  expect(device.connected).toBe(true);
});

test('the accept list holds as many as it is told to', async () => {
  const { host, simulator } = await start({ acceptListSize: 1, devices: [{}, {}] });
  expect(await host.command(0x200f)).toEqual([0, 1]);
  expect(await host.command(0x2011, addressOf(simulator.devices[0]))).toEqual([0]);
  expect(await host.command(0x2011, addressOf(simulator.devices[1]))).toEqual([0x07]);
});

test.each([
  [{ loss: 10 }, 'air.loss must be a number from 0 to 1'],
  [{ seed: 'x' }, 'air.seed must be an integer'],
  [{ los: 0.1 }, 'air has no option "los"'],
])('%j is refused', (air, message) => expect(() => createSimulator({ air })).toThrow(message));
