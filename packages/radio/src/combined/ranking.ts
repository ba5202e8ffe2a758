import type { Member } from './member.ts';
import type { Reading } from './signal-table.ts';

/** In dB. */
const Penalty = {
  /** For each turn by which a reading is older than the newest of any radio: the device may have left. */
  age: 5,
  /** For each attempt under way, since they share the controller. */
  attempt: 6,
  failure: 15,
  /** The slot is better kept for a device that no other radio hears. */
  lastSlot: 10,
};
const MAX_ATTEMPTS_COUNTED = 4;
const MAX_FAILURES_COUNTED = 3;
/** In dBm, for a radio that hears the device and does not say how well. */
const UNMEASURED = -90;

export interface Hearer {
  member: Member;
  reading: Reading;
  /** The smoothed signal, less the penalty for age. */
  strength: number;
}

/** The radios that have heard a device lately, the strongest first. */
export function hearersOf(address: string, members: readonly Member[], turnMs: number): Hearer[] {
  const now = performance.now();
  const hearers: Hearer[] = [];
  for (const member of members) {
    const reading = member.signals.reading(address, now);
    if (!reading) continue;
    const strength = (reading.smoothed ?? UNMEASURED) - (Penalty.age * (now - reading.heardAt)) / turnMs;
    hearers.push({ member, reading, strength });
  }
  return hearers.sort((a, b) => b.strength - a.strength);
}

/** The best radio for a connection first. Those that have not heard the device come last. */
export function rank(address: string, members: readonly Member[], turnMs: number): Member[] {
  const heard = hearersOf(address, members, turnMs)
    .map(({ member, strength }) => ({ member, score: strength - penaltyOf(member, address) }))
    .sort((a, b) => b.score - a.score)
    .map(({ member }) => member);
  const others = members.filter((member) => !heard.includes(member));
  return [...heard, ...others.sort((a, b) => penaltyOf(a, address) - penaltyOf(b, address))];
}

function penaltyOf({ attempts, signals, freeSlots }: Member, address: string): number {
  return (
    Penalty.attempt * Math.min(attempts, MAX_ATTEMPTS_COUNTED) +
    Penalty.failure * Math.min(signals.failures(address), MAX_FAILURES_COUNTED) +
    (freeSlots === 1 ? Penalty.lastSlot : 0)
  );
}
