import { GattwayError } from '@gattway/protocol';
import { setDeadline } from '../deadline.ts';
import { connectCancelled, deviceIsAbsent, radioUnavailable } from '../errors.ts';
import type { Link } from '../interface.ts';
import type { Settings } from '../options.ts';
import { pause } from '../pause.ts';
import { within } from '../waiting.ts';
import type { CombinedScan } from './combined-scan.ts';
import type { Member } from './member.ts';
import { rank } from './ranking.ts';

/** In turns, each a second unless a test shortens it. */
const Turns = {
  /** Between looks at what the radios have heard. */
  look: 0.05,
  /** Readings this young are trusted without listening first. */
  fresh: 5,
  /** How long all radios listen for a device that none has heard, before one calls it all the same. */
  survey: 2,
  /** How long a radio may call a device that another hears. */
  patience: 1,
  /** How long it may call one that none hears. The others may be unable to scan. */
  blind: 5,
  /** How long it may call one that only radios hear which cannot take it. */
  hopeless: 3,
};
/** A slow advertiser gets this many chances before it counts as out of the caller's range. */
const CHANCES = 3;
/** Any other failure is the device's or the tenant's, and would be the same through every radio. */
const RADIO_FAILURES = ['ConnectFailed', 'NoFreeSlot', 'RadioUnavailable'];

export interface SearchOptions {
  address: string;
  /** The radios that may have the device, ready or not. */
  members: () => Member[];
  /** `giveUp` ends the calling, but spares a link that is up and still being prepared. */
  dial: (member: Member, giveUp: AbortSignal) => Promise<Link>;
  /** Resolves when the device's earlier link or attempt is over. */
  previous: Promise<unknown> | undefined;
  signal: AbortSignal;
}

/**
 * One `connect()` over several radios. Only one calls the device at a time, since two that answered the same
 * advertisement would collide, or both get a link. The others listen meanwhile, and take over if they hear it.
 */
export class Search {
  readonly #options: SearchOptions;
  readonly #scan: CombinedScan;
  readonly #settings: Settings;
  /** Aborts at the deadline, with the caller's signal, and when there is no hope. */
  readonly #over = new AbortController();
  readonly #tries = new Map<Member, number>();
  /** The radios that have failed by themselves, and are not asked again. */
  readonly #refused = new Set<Member>();
  #failure: GattwayError | undefined;
  #dialledAt = Infinity;

  constructor(options: SearchOptions, scan: CombinedScan, settings: Settings) {
    this.#options = options;
    this.#scan = scan;
    this.#settings = settings;
  }

  async run(): Promise<Link> {
    const { signal, previous } = this.#options;
    const { connect } = this.#settings.deadlines;
    const end = (): void => this.#over.abort();
    const deadline = setDeadline(connect, end);
    signal.addEventListener('abort', end);
    if (signal.aborted) end();
    try {
      if (previous) await within(2 * connect, previous, this.#over.signal);
      if (this.#needsSurvey()) await this.#survey();
      while (!this.#over.signal.aborted) {
        const link = await this.#attempt(this.#choose());
        if (link) return link;
      }
      throw signal.aborted ? connectCancelled() : (this.#failure ?? deviceIsAbsent());
    } finally {
      deadline.cancel();
      signal.removeEventListener('abort', end);
    }
  }

  #needsSurvey(): boolean {
    const candidates = this.#candidates();
    const since = performance.now() - this.#ms(Turns.fresh);
    const isFresh = ({ signals }: Member): boolean =>
      (signals.reading(this.#options.address)?.comparedAt ?? -Infinity) >= since;
    return candidates.length > 1 && !candidates.some(isFresh);
  }

  /** Listens on all radios until one hears the device, and a moment longer for the others' reports of that. */
  async #survey(): Promise<void> {
    const { signal } = this.#over;
    const began = performance.now();
    const stop = this.#scan.measure(this.#options.members());
    const hearing = (): number => this.#invited(this.#candidates(), began).length;
    const isOver = (): boolean =>
      signal.aborted ||
      this.#candidates().length === 0 ||
      performance.now() - began >= this.#ms(Turns.survey);
    while (hearing() === 0 && !isOver()) await pause(this.#ms(Turns.look), signal);
    if (hearing() < this.#candidates().length) await pause(this.#ms(2 * Turns.look), signal);
    stop();
  }

  /** Those that heard the device during the last attempt come first, and of them the least tried that is not stalled. */
  #choose(): Member {
    const candidates = this.#candidates();
    const hearing = this.#invited(candidates, this.#dialledAt);
    const ranked = rank(this.#options.address, hearing.length > 0 ? hearing : candidates, this.#ms(1));
    ranked.sort((a, b) => (this.#tries.get(a) ?? 0) - (this.#tries.get(b) ?? 0));
    const best = ranked.find(({ radio }) => !radio.isStalled) ?? ranked[0];
    if (best) return best;
    const ready = this.#options.members().filter((member) => member.isReady);
    if (ready.length > 0 && this.#failure) throw this.#failure;
    throw ready.some(({ freeSlots }) => freeSlots === 0) ? noFreeSlot() : radioUnavailable();
  }

  /** Gives nothing if another radio should be tried. */
  async #attempt(member: Member): Promise<Link | undefined> {
    const { address, members, dial } = this.#options;
    const giveUp = new AbortController();
    const end = (): void => giveUp.abort();
    this.#over.signal.addEventListener('abort', end);
    this.#tries.set(member, (this.#tries.get(member) ?? 0) + 1);
    this.#dialledAt = performance.now();
    const others = members().filter((other) => other !== member);
    const stopListening = this.#scan.measure(others);
    void this.#supervise(member, giveUp);
    try {
      const link = await dial(member, giveUp.signal);
      member.signals.connected(address);
      return link;
    } catch (error) {
      if (!(error instanceof GattwayError && RADIO_FAILURES.includes(error.reason))) throw error;
      this.#failed(member, error, giveUp.signal.aborted);
      return undefined;
    } finally {
      end();
      stopListening();
      this.#over.signal.removeEventListener('abort', end);
    }
  }

  #failed(member: Member, error: GattwayError, wasStopped: boolean): void {
    const { address, members } = this.#options;
    const wasSilence = wasStopped && error.message === deviceIsAbsent().message;
    if (!wasStopped) this.#refused.add(member);
    if (!wasSilence && error.reason !== 'RadioUnavailable') this.#failure = error;
    // A device that is switched off says nothing against the radio that called it.
    const wasThere = !wasSilence || this.#invited(members(), this.#dialledAt).length > 0;
    if (error.reason === 'ConnectFailed' && wasThere) member.signals.failed(address);
    this.#settings.log.debug({ radio: member.name, reason: error.message }, 'A radio did not connect');
  }

  /** Ends an attempt when another radio has the better chance, or none has any. */
  async #supervise(caller: Member, giveUp: AbortController): Promise<void> {
    const { address, members } = this.#options;
    const began = this.#dialledAt;
    const invitations = (member: Member): number => member.signals.reading(address)?.invitations ?? 0;
    const before = new Map(members().map((member) => [member, invitations(member)]));
    const hearsWell = (member: Member): boolean => invitations(member) - (before.get(member) ?? 0) >= CHANCES;

    await pause(this.#ms(Turns.patience), giveUp.signal);
    if (giveUp.signal.aborted) return;
    // The device may be away for long. Deaf all that time, the caller would be passed over for other devices.
    if (members().length > 1) giveUp.signal.addEventListener('abort', this.#scan.measure([caller]));
    while (!giveUp.signal.aborted) {
      const turns = (performance.now() - began) / this.#ms(1);
      const rivals = this.#candidates().filter((member) => member !== caller);
      const unable = members().filter((member) => member !== caller && hearsWell(member));
      if (this.#invited(rivals, began).length > 0) return giveUp.abort();
      const isInRange = this.#invited([caller], performance.now() - this.#ms(Turns.fresh)).length > 0;
      if (unable.length > 0 && turns >= Turns.hopeless && !isInRange) {
        this.#failure ??= noFreeSlot();
        return this.#over.abort();
      }
      if (rivals.length > 0 && turns >= Turns.blind) return giveUp.abort();
      await pause(this.#ms(2 * Turns.look), giveUp.signal);
    }
  }

  #candidates(): Member[] {
    // One that has been lost since it refused starts afresh.
    for (const member of this.#refused) if (!member.isReady) this.#refused.delete(member);
    return this.#options
      .members()
      .filter((member) => member.isReady && member.freeSlots > 0 && !this.#refused.has(member));
  }

  /** Those of `members` that have heard the device invite connections since that time. */
  #invited(members: Member[], since: number): Member[] {
    const { address } = this.#options;
    return members.filter(({ signals }) => (signals.reading(address)?.invitedAt ?? -Infinity) >= since);
  }

  #ms(turns: number): number {
    return turns * this.#settings.deadlines.turn;
  }
}

export function noFreeSlot(): GattwayError {
  return new GattwayError(
    'NoFreeSlot',
    'Every radio that could reach the device has all its connections in use.',
  );
}
