import { isDeepStrictEqual } from 'node:util';
import { LRUCache } from 'lru-cache';
import type { Service } from '../interface.ts';

const MAX_CACHED_DEVICES = 256;
/** A table grows after it is cached, so a large one is dropped rather than weighed. */
const MAX_CACHED_CHARACTERISTICS = 256;
/** Past this many UUIDs, discovering everything is cheaper than keeping track of them. */
export const MAX_SEARCHED = 64;

/** What has been found of one version of a device's attribute table. */
export class KnownTable {
  /** The Database Hash, as it was before anything here was discovered. */
  readonly hash: Buffer | undefined;
  /** By UUID: the first such service, with descriptors still to be found, or `undefined` if there seems to be none. */
  readonly previews = new Map<string, Service | undefined>();
  /** The UUIDs that have been searched for thoroughly, or `undefined` once all have. */
  searched: Set<string> | undefined = new Set();
  #found: Service[] = [];

  constructor(hash: Buffer | undefined) {
    this.hash = hash;
  }

  /** In handle order. */
  get services(): Service[] {
    const previewed = [...this.previews.values()].flatMap((service) => service ?? []);
    const isFound = ({ handle }: Service): boolean => this.#found.some((other) => other.handle === handle);
    return [...this.#found, ...previewed.filter((it) => !isFound(it))].sort((a, b) => a.handle - b.handle);
  }

  /** Every UUID that something has been said of, or `undefined` for all. */
  get scope(): string[] | undefined {
    return this.searched && [...this.searched, ...this.previews.keys()];
  }

  /** Which of these UUIDs are still to be searched for. `undefined` stands for all, both ways. */
  missing(uuids: string[] | undefined): string[] | undefined {
    const { searched } = this;
    return searched ? uuids?.filter((uuid) => !searched.has(uuid)) : [];
  }

  /** Takes the result of a thorough search. Returns whether it contradicts what was known. */
  add(uuids: string[] | undefined, services: Service[]): boolean {
    const covers = (uuid: string): boolean => uuids?.includes(uuid) ?? true;
    const primaries = (list: Service[], uuid: string): Service[] =>
      list.filter((service) => service.primary && service.uuid === uuid);
    const differs =
      [...this.previews].some(
        ([uuid, preview]) =>
          covers(uuid) && !isDeepStrictEqual(outline(preview), outline(primaries(services, uuid)[0])),
      ) ||
      [...(this.searched ?? new Set([...services, ...this.#found].map(({ uuid }) => uuid)))].some(
        (uuid) => covers(uuid) && !isDeepStrictEqual(primaries(this.#found, uuid), primaries(services, uuid)),
      );

    for (const uuid of this.previews.keys()) if (covers(uuid)) this.previews.delete(uuid);
    const isReplaced = ({ handle, uuid, primary }: Service): boolean =>
      !uuids || (primary && covers(uuid)) || services.some((other) => other.handle === handle);
    this.#found = [...this.#found.filter((service) => !isReplaced(service)), ...services];
    this.searched = uuids && this.searched && new Set([...this.searched, ...uuids]);
    return differs;
  }
}

function outline(service: Service | undefined): unknown {
  const characteristics = service?.characteristics.map(({ handle, uuid, properties }) => [
    handle,
    uuid,
    properties,
  ]);
  return [service?.handle, characteristics];
}

/**
 * Tables kept between links, by address. Only the Database Hash can show that one still holds (Core Vol 3, Part G,
 * 2.5.2). The specification also lets a table be kept for a bond, or for a device without Service Changed, but new
 * firmware often breaks both promises.
 */
export class TableCache {
  readonly #tables = new LRUCache<string, KnownTable>({ max: MAX_CACHED_DEVICES });
  /** Devices that left a request for the hash or a preview unanswered. Android's discovery makes neither. */
  readonly needsPlainDiscovery = new LRUCache<string, true>({ max: MAX_CACHED_DEVICES });

  /** The cached table if it has this hash, and else an empty one. */
  open(address: string, hash: Buffer | undefined): KnownTable {
    const cached = this.#tables.get(address);
    if (hash && cached?.hash?.equals(hash)) return cached;
    const table = new KnownTable(hash);
    if (hash) this.#tables.set(address, table);
    else this.forget(address);
    return table;
  }

  /** Called when a table has grown. */
  limit(address: string, { services }: KnownTable): void {
    const size = services.reduce((sum, { characteristics }) => sum + characteristics.length, 0);
    if (size > MAX_CACHED_CHARACTERISTICS) this.forget(address);
  }

  forget(address: string): void {
    this.#tables.delete(address);
  }
}
