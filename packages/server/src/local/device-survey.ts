import { setTimeout as sleep } from 'node:timers/promises';
import type { ResultOf } from '@gattway/accounts';
import type { Advertisement, Gateway, Unsubscribe } from '@gattway/gateway';
import { LRUCache } from 'lru-cache';

const MAX_DEVICES = 512;
/** Of each kind in one sighting, so that a listing of long advertisements stays within the 16 MiB that a hub takes. */
const MAX_SIGHTING_BYTES = 2048;
/** A device that has been silent this long is no longer on the air. */
const SILENCE_MS = 30_000;
/** The scan goes on this long after the last request. */
const LEASE_MS = 10_000;
/** Most devices advertise at least once in this time. */
const WARM_UP_MS = 1200;

export interface Heard {
  advertisement: Advertisement;
  ageMs: number;
}

/** What is on the air, for an operator who polls. */
export class DeviceSurvey {
  readonly #gateway: Gateway;
  readonly #heard = new LRUCache<string, { advertisement: Advertisement; at: number }>({ max: MAX_DEVICES });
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

export function sightingOf({ advertisement, ageMs }: Heard): ResultOf<'air'>[number] {
  const { nameIsShortened, manufacturerData, serviceData, ...rest } = advertisement;
  const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
  return {
    ...rest,
    manufacturerData: newestOf(manufacturerData).map(({ company, data }) => ({ company, data: hex(data) })),
    serviceData: newestOf(serviceData).map(({ service, data }) => ({ service, data: hex(data) })),
    ageMs,
  };
}
