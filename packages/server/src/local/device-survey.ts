import { setTimeout as sleep } from 'node:timers/promises';
import type { ResultOf } from '@gattway/accounts';
import type { Advertisement, Gateway, Unsubscribe } from '@gattway/gateway';
import { LIMITS } from '@gattway/protocol';
import { LRUCache } from 'lru-cache';

/** Half of the 16 MiB that a hub holds for a gateway. */
const MAX_LISTING_BYTES = 8 * 1024 * 1024;
/** Of each kind in one sighting, so that a few long advertisements cannot fill a listing. */
const MAX_SIGHTING_BYTES = 2048;
/** A device that has been silent this long is no longer on the air. */
const SILENCE_MS = 30_000;
/** The scan goes on this long after the last request. */
const LEASE_MS = 10_000;
/** Most devices advertise at least once in this time. */
const WARM_UP_MS = 1200;

type Sighting = ResultOf<'air'>[number];

export interface Heard {
  advertisement: Advertisement;
  ageMs: number;
}

/** What is on the air, for an operator who polls. */
export class DeviceSurvey {
  readonly #gateway: Gateway;
  readonly #heard = new LRUCache<string, { advertisement: Advertisement; at: number }>({
    max: LIMITS.devicesInRange,
  });
  #scan: { stop: Unsubscribe; warmedUp: Promise<void>; lease: NodeJS.Timeout } | undefined;

  constructor(gateway: Gateway) {
    this.#gateway = gateway;
  }

  get isRunning(): boolean {
    return this.#scan !== undefined;
  }

  async look(): Promise<Heard[]> {
    this.#scan ??= {
      stop: this.#gateway.watchAir((advertisement) => {
        this.#heard.set(advertisement.address, { advertisement, at: performance.now() });
      }),
      warmedUp: sleep(WARM_UP_MS),
      lease: setTimeout(() => this.stop(), LEASE_MS).unref(),
    };
    this.#scan.lease.refresh();
    await this.#scan.warmedUp;
    return [...this.#heard.values()]
      .map(({ advertisement, at }) => ({ advertisement, ageMs: Math.round(performance.now() - at) }))
      .filter(({ ageMs }) => ageMs < SILENCE_MS);
  }

  stop(): void {
    this.#scan?.stop();
    clearTimeout(this.#scan?.lease);
    this.#scan = undefined;
    this.#heard.clear();
  }
}

function newestOf<Entry extends { data: Uint8Array }>(entries: Entry[]): Entry[] {
  let bytes = 0;
  return entries.filter(({ data }) => (bytes += data.length) <= MAX_SIGHTING_BYTES);
}

export function contentOf(advertisement: Advertisement): Omit<Sighting, 'address' | 'ageMs'> {
  const { address, firstAddress, rssi, nameIsShortened, manufacturerData, serviceData, ...rest } =
    advertisement;
  const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
  return {
    ...rest,
    manufacturerData: newestOf(manufacturerData).map(({ company, data }) => ({ company, data: hex(data) })),
    serviceData: newestOf(serviceData).map(({ service, data }) => ({ service, data: hex(data) })),
  };
}

export function sightingOf({ advertisement, ageMs }: Heard): Sighting {
  const { address, firstAddress, rssi } = advertisement;
  return { address, ...(firstAddress && { firstAddress }), ...contentOf(advertisement), rssi, ageMs };
}

/** As many as one answer has room for. The weakest are left out. */
export function strongestOf(sightings: Sighting[], limit: number): Sighting[] {
  let bytes = 0;
  return sightings
    .toSorted((a, b) => (b.rssi ?? -128) - (a.rssi ?? -128))
    .slice(0, limit)
    .filter((sighting) => (bytes += Buffer.byteLength(JSON.stringify(sighting))) <= MAX_LISTING_BYTES);
}
