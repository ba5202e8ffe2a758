import { describe, expect, it } from 'vitest';
import { CreditWindow } from '../src/links/credit-window.ts';

/** Plays a client that writes as fast as `wants` says, a network and a paced link, on a clock of its own. */
function play({ roundTripMs, intervalMs, perEvent, wants = () => Infinity }) {
  const credit = new CreditWindow();
  const arrivals = new Map();
  const limits = new Map();
  const queued = [0];
  let limit = credit.window;
  let sent = 0;
  for (let now = 1; now <= 10_000; now++) {
    limit = limits.get(now) ?? limit;
    const count = Math.max(0, Math.min(wants(now), limit - sent));
    sent += count;
    arrivals.set(now + roundTripMs / 2, count);
    for (let i = 0; i < (arrivals.get(now) ?? 0); i++) expect(credit.accept(now)).toBe(true);
    for (let i = 0; now % intervalMs === 0 && i < perEvent(now) && credit.underWay > 0; i++) {
      if (credit.complete(now + i / 1000, roundTripMs)) {
        limits.set(now + roundTripMs / 2 + 1, credit.completed + credit.window);
      }
    }
    queued.push(credit.underWay);
  }
  return { completed: credit.completed, queued };
}

const LINKS = [0, 50, 150].flatMap((roundTripMs) => [
  { roundTripMs, intervalMs: 8, packets: 6 },
  { roundTripMs, intervalMs: 30, packets: 4 },
  { roundTripMs, intervalMs: 50, packets: 1 },
]);

describe.each(LINKS)('$packets packets every $intervalMs ms, $roundTripMs ms away', (link) => {
  const perMs = link.packets / link.intervalMs;
  const allowance = Math.ceil(perMs * (link.roundTripMs + 100)) + link.packets;

  it('keeps the link busy with no more than a round trip and 100 ms queued', () => {
    const { completed, queued } = play({ ...link, perEvent: () => link.packets });
    expect(completed).toBeGreaterThan(0.9 * perMs * 10_000);
    expect(Math.max(...queued.slice(500))).toBeLessThanOrEqual(allowance);
  });

  it('does not let a lucky trickle earn a flood', () => {
    const justBeforeAnEvent = (now) => (now + link.roundTripMs / 2) % (link.intervalMs * 20) === 0;
    const wants = (now) => (now > 8000 ? Infinity : Number(justBeforeAnEvent(now)));
    const { queued } = play({ ...link, perEvent: () => link.packets, wants });
    expect(Math.max(...queued)).toBeLessThanOrEqual(2 * allowance);
  });
});

it('narrows when the link slows down', () => {
  const { queued } = play({ roundTripMs: 50, intervalMs: 10, perEvent: (now) => (now < 5000 ? 10 : 1) });
  expect(Math.max(...queued.slice(7000))).toBeLessThanOrEqual(16);
});

it('refuses a command beyond the widest window given', () => {
  const credit = new CreditWindow();
  expect(Array.from({ length: 5 }, () => credit.accept(0))).toEqual([true, true, true, true, false]);
});
