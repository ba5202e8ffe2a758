import type { Advertisement, Unsubscribe } from '../interface.ts';
import { Listeners } from '../listeners.ts';
import type { BondRoutes } from './bond-routes.ts';
import { Duplicates } from './duplicates.ts';
import type { Member } from './member.ts';
import { hearersOf } from './ranking.ts';

/** The scans of all members as one. A member scans while there is an audience, or a search needs it to. */
export class CombinedScan {
  readonly #members: readonly Member[];
  readonly #bonds: BondRoutes;
  readonly #turnMs: number;
  readonly #audience = new Listeners<Advertisement>();
  readonly #scans = new Map<Member, Unsubscribe>();
  readonly #searches = new Set<{ members: readonly Member[] }>();
  #duplicates: Duplicates | undefined;

  /** Call `update` when `members` has changed. */
  constructor(members: readonly Member[], bonds: BondRoutes, turnMs: number) {
    this.#bonds = bonds;
    this.#members = members;
    this.#turnMs = turnMs;
  }

  listen(listener: (advertisement: Advertisement) => void): Unsubscribe {
    const remove = this.#audience.add(listener);
    this.update();
    return () => {
      remove();
      this.update();
    };
  }

  /** Has these members scan for the sake of their signals. */
  measure(members: readonly Member[]): Unsubscribe {
    const search = { members };
    this.#searches.add(search);
    this.update();
    return () => {
      this.#searches.delete(search);
      this.update();
    };
  }

  update(): void {
    const measuring = new Set([...this.#searches].flatMap(({ members }) => members));
    const wanted = this.#members.filter((member) => this.#audience.size > 0 || measuring.has(member));
    for (const [member, stop] of this.#scans) {
      if (wanted.includes(member)) continue;
      this.#scans.delete(member);
      stop();
    }
    for (const member of wanted) {
      if (this.#scans.has(member)) continue;
      const stop = member.radio.scan((heard) => this.#hear(member, this.#bonds.identify(member, heard)));
      this.#scans.set(member, stop);
    }
  }

  #hear(member: Member, advertisement: Advertisement): void {
    const now = performance.now();
    if (member.isFlooding(now)) return;
    member.signals.hear(advertisement, now, this.#scans.size === this.#members.length);
    if (this.#members.length === 1) return this.#audience.emit(advertisement);
    if (this.#audience.size === 0) return;
    this.#duplicates ??= new Duplicates();
    if (this.#duplicates.isDuplicate(member.name, advertisement, now)) return;
    // Or the signal would jump with whichever radio happens to report first.
    const rssi = hearersOf(advertisement.address, this.#members, this.#turnMs)[0]?.reading.latest;
    this.#audience.emit(rssi === undefined ? advertisement : { ...advertisement, rssi });
  }
}
