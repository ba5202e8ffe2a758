import { expect, inject, it, onTestFinished, vi } from 'vitest';
import { counterDevice } from './counter-device.ts';
import { ALL_FAULTS, LOST_PACKETS, NETWORK_FAULTS, inflict, recovery } from './faults.ts';
import { Ledger } from './ledger.ts';
import { seededRandom } from './random.ts';
import { STORE_FAULTS } from './store-faults.ts';
import { watchTimers } from './timers.ts';
import { User } from './user.ts';
import { startRelay } from '../../fixtures/relay.ts';
import { startStack } from '../../fixtures/stack.ts';

const IS_SOAK = inject('isSoak') ?? false;
const SEED = Number(process.env.CHAOS_SEED ?? 1);
const SIZE = IS_SOAK
  ? {
      devices: 6,
      users: 18,
      networkFaults: 300,
      lostPackets: 30,
      storeFaults: 30,
      faults: 1000,
      timeout: 3_600_000,
    }
  : { devices: 3, users: 6, networkFaults: 15, lostPackets: 3, storeFaults: 3, faults: 25, timeout: 180_000 };
const FAULTS = SIZE.networkFaults + SIZE.lostPackets + SIZE.storeFaults + SIZE.faults;

it(`loses, repeats and reorders nothing through ${FAULTS} random faults (seed ${SEED})`, SIZE, async () => {
  const [ledger, random, liveTimers] = [new Ledger(), seededRandom(SEED), watchTimers()];
  const kinds = Array.from({ length: SIZE.devices }, (_, i) => ['sound', 'flawed', 'sleepy'][i % 3]);
  const devices = kinds.map((kind, i) => counterDevice(`${kind} ${i}`, kind, ledger));
  const air = { loss: 0.1, seed: SEED };
  const deadlines = { command: 1500, watchdog: 300, reopen: 20, turn: 200 };
  const stack = await startStack({ devices, graceMs: 6000, simulator: { air }, radio: { deadlines } });
  // A query in flight has a timer, and is not part of rest.
  const timersAtRest = await vi.waitFor(() => {
    const timers = liveTimers();
    expect(timers.join()).not.toContain('sqlite-thread');
    return timers;
  }, 10_000);
  const token = await stack.token({ ttl: '2h' });
  const users = [];
  for (let i = 0; i < SIZE.users; i++) {
    const relay = await startRelay(stack.url, { roundTripMs: random.pick([0, 0, 10, 30]) });
    onTestFinished(() => relay.close());
    const deviceName = devices[i % devices.length].name;
    users.push(new User({ relay, token, deviceName, ledger, random: seededRandom(SEED + i + 1) }));
  }
  await recovery(users);
  const run = { stack, users, random, tally: {} };

  await inflict(NETWORK_FAULTS, SIZE.networkFaults, run);
  await inflict(LOST_PACKETS, SIZE.lostPackets, run);
  await inflict(STORE_FAULTS, SIZE.storeFaults, run);
  expect(ledger.violations).toEqual([]);
  expect(ledger.totals.disconnections).toBe(0);
  expect(ledger.totals.resumes).toBeGreaterThan(SIZE.networkFaults / 2);

  for (const user of users) user.restless = true;
  await inflict(ALL_FAULTS, SIZE.faults, run);
  await Promise.all(users.map((user) => user.stop()));
  expect(ledger.violations).toEqual([]);
  expect(ledger.pending).toBe(0);
  expect(ledger.totals.disconnections).toBe(ledger.totals.connections);

  const { simulator, radio } = stack;
  const leftOver = () => {
    const { sessions, links, scanListeners, backlogBytes } = stack.gateway.stats();
    const controller = [simulator.linkCount, Number(simulator.scanning), Number(simulator.connecting)];
    return [sessions, links, scanListeners, backlogBytes, radio.status.links, ...controller];
  };
  await expect.poll(leftOver, { timeout: 30_000 }).toEqual(Array(8).fill(0));
  await expect.poll(liveTimers, { timeout: 30_000 }).toEqual(timersAtRest);
  expect(simulator.violations).toEqual([]);
  if (IS_SOAK) console.log({ seed: SEED, faults: run.tally, ...ledger.totals });
});
