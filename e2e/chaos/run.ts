import { expect, inject, onTestFinished, vi } from 'vitest';
import { startRelay } from '../../fixtures/relay.ts';
import { counterDevice } from './counter-device.ts';
import { recovery } from './faults.ts';
import { seededRandom } from './random.ts';
import { User } from './user.ts';

export const IS_SOAK = inject('isSoak') ?? false;
export const SEED = Number(process.env.CHAOS_SEED ?? 1);
export const AIR = { loss: 0.1, seed: SEED };
export const DEADLINES = { command: 1500, watchdog: 300, reopen: 20, turn: 200 };

export function counterDevices(count, ledger) {
  const kinds = Array.from({ length: count }, (_, i) => ['sound', 'flawed', 'sleepy'][i % 3]);
  return kinds.map((kind, i) => counterDevice(`${kind} ${i}`, kind, ledger));
}

/**
 * A query in flight has a timer, and a command leaves one to run out. Neither is part of rest. Nor is one that
 * the radios' own checks have for a moment, so several looks in a row must agree.
 */
export function timersAtRest(liveTimers) {
  const looks = [];
  return vi.waitFor(() => {
    const timers = liveTimers().filter((place) => !place.includes('control-socket'));
    looks.push(timers);
    expect(timers.join()).not.toContain('sqlite-thread');
    expect(looks.slice(-5)).toEqual(Array(5).fill(timers));
    return timers;
  }, 30_000);
}

/** Shares the devices among `count` users, and resolves when all are at work. */
export async function startUsers(count, { stack, ledger, random }) {
  const { devices } = stack.simulator;
  const token = await stack.token({ ttl: '2h' });
  const users = [];
  for (let i = 0; i < count; i++) {
    const relay = await startRelay(stack.url, { roundTripMs: random.pick([0, 0, 10, 30]) });
    onTestFinished(() => relay.close());
    const deviceName = devices[i % devices.length].name;
    users.push(new User({ relay, token, deviceName, ledger, random: seededRandom(SEED + i + 1) }));
  }
  await recovery(users);
  return users;
}

/** Stops the users, and checks that nothing went wrong and nothing is left of them. */
export async function finish({ stack, users, ledger }) {
  await Promise.all(users.map((user) => user.stop()));
  expect(ledger.violations).toEqual([]);
  expect(ledger.pending).toBe(0);
  expect(ledger.totals.disconnections).toBe(ledger.totals.connections);

  const { simulator, radio } = stack;
  const leftOver = () => {
    const { sessions, links, scanListeners, backlogBytes } = stack.gateway.stats();
    const counts = { sessions, links, scanListeners, backlogBytes, slots: radio.status.links };
    for (const { address, linkCount, scanning, connecting } of simulator.controllers) {
      counts[address] = linkCount + Number(scanning) + Number(connecting);
    }
    return Object.entries(counts).filter(([, count]) => count !== 0);
  };
  await expect.poll(leftOver, { timeout: 30_000 }).toEqual([]);
  expect(simulator.violations).toEqual([]);
}
