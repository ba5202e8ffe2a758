import {
  authenticateSatellite,
  loadSatellites,
  markSatellitesSeen,
  type SatelliteRef,
  type Store,
} from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import { CloseCode, GattwayError } from '@gattway/protocol';
import type { RadioMembers, SatelliteRadio } from '@gattway/radio/interface';
import type { Hello } from '../wire.ts';
import { SatelliteStream, type SatelliteSocket } from './satellite-stream.ts';

/** Each join costs a bring-up and lines in the log. A satellite that waits as it should between tries stays well below this. */
const JOINS = { most: 20, withinMs: 10_000 };
/** How far behind the time that a satellite was last seen may be, after a power cut. */
const MARK_SEEN_MS = 600_000;
const ANSWER_AT_STOP_MS = 1000;

interface Place {
  radio: SatelliteRadio;
  /** The times of its recent joins. */
  joins: number[];
  stream?: SatelliteStream;
}

const unknownKey = (): GattwayError =>
  new GattwayError('TokenUnknownKey', "The gateway does not know this satellite's key, or has revoked it.");
const revoked = (): GattwayError =>
  new GattwayError('TokenRevoked', "The gateway has revoked this satellite's key.");
const taken = (): GattwayError =>
  new GattwayError(
    'TokenMismatch',
    'Another satellite has joined with this key, and this one waits until it leaves. Give each a key of its own.',
  );
const tooOften = (): GattwayError =>
  new GattwayError('TooManyAttempts', 'This satellite has joined too often, and must wait.');
const stopping = (): GattwayError => new GattwayError('GatewayStopping', 'The gateway is stopping.');

/** Keeps a place among the radios for each stored satellite, and gives it to whoever has its key. */
export class SatelliteRegistry {
  readonly #store: Store;
  readonly #members: RadioMembers;
  readonly #log: Logger;
  /** By id. */
  readonly #places = new Map<string, Place>();
  readonly #refresh: () => Promise<void>;
  readonly #marking = setInterval(() => void this.#markSeen(), MARK_SEEN_MS).unref();
  #isClosed = false;

  /** `refresh` has `load` called if the store has changed. */
  constructor(store: Store, members: RadioMembers, refresh: () => Promise<void>, log: Logger) {
    this.#store = store;
    this.#members = members;
    this.#refresh = refresh;
    this.#log = log;
  }

  async identify(key: string): Promise<SatelliteRef> {
    const satellite = await authenticateSatellite(this.#store, key);
    if (!satellite) throw unknownKey();
    if (!this.#places.has(satellite.id)) await this.#refresh();
    return satellite;
  }

  /** Takes over the socket of a satellite that has been identified, or throws a refusal. */
  admit({ id, name }: SatelliteRef, socket: SatelliteSocket, { intent, problem }: Hello): void {
    const place = this.#places.get(id);
    if (this.#isClosed) throw stopping();
    if (!place) throw revoked();
    const isHeld = place.stream?.destroyed === false;
    if (intent === 'standby' && isHeld) throw taken();
    if (intent !== 'check') countJoin(place);
    socket.send(JSON.stringify({ name }));
    if (intent === 'check') {
      if (problem && !isHeld) place.radio.explain(`On the satellite: ${problem}`);
      return socket.close(CloseCode.normal);
    }
    place.stream?.refuse(taken());
    place.stream = new SatelliteStream(socket);
    place.stream.once('close', () => this.#isClosed || void this.#markSeen([id]));
    place.radio.attach(place.stream);
    void this.#markSeen([id]);
    this.#log.info({ satellite: name, replacesAnother: isHeld }, 'A satellite joined');
  }

  /** For a gateway that begins to stop, which would otherwise wait for a hung satellite's links and socket. */
  dropSilent(): void {
    for (const { stream } of this.#places.values()) stream?.dropUnlessHeard(ANSWER_AT_STOP_MS);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#marking);
    await this.#markSeen();
    await this.#remove(() => true, stopping());
  }

  /** Those that are joined now, unless others are given. Never rejects. */
  async #markSeen(ids?: string[]): Promise<void> {
    ids ??= [...this.#places].filter(([, { stream }]) => stream?.destroyed === false).map(([id]) => id);
    await markSatellitesSeen(this.#store, ids).catch((err: unknown) =>
      this.#log.warn({ err }, 'Cannot record when satellites were last seen'),
    );
  }

  /** Calls must not overlap each other, or come after `close`. */
  async load(): Promise<void> {
    const stored = await loadSatellites(this.#store);
    // These go first, since a new satellite may have the name of one that was deleted.
    await this.#remove((id) => !stored.some((each) => each.id === id), revoked());
    for (const { id, name } of stored) {
      if (!this.#places.has(id)) this.#places.set(id, { radio: this.#members.addSatellite(name), joins: [] });
    }
  }

  async #remove(isGone: (id: string) => boolean, why: GattwayError): Promise<void> {
    const gone = [...this.#places].filter(([id]) => isGone(id));
    await Promise.all(
      gone.map(([id, { radio, stream }]) => {
        this.#places.delete(id);
        stream?.refuse(why);
        return radio.remove();
      }),
    );
  }
}

function countJoin(place: Place): void {
  const now = performance.now();
  place.joins = place.joins.filter((at) => now - at < JOINS.withinMs);
  if (place.joins.length >= JOINS.most) throw tooOften();
  place.joins.push(now);
}
