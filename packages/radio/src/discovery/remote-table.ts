import { canonicalUuid } from '@gattway/protocol';
import type { Request } from '../att/pdu.ts';
import type { Characteristic, Service } from '../interface.ts';
import { Discovery } from './discovery.ts';
import { MAX_SEARCHED, type KnownTable, type TableCache } from './known-table.ts';
import { findDescriptors, previewService } from './preview.ts';
import type { Searcher } from './search.ts';
import { ServiceChanged } from './service-changed.ts';

const GENERIC_ATTRIBUTE = canonicalUuid(0x1801);
const SERVICE_CHANGED = canonicalUuid(0x2a05);
/** For more services than this, listing them all takes fewer requests than looking for each. */
const MAX_PREVIEWS = 4;

export interface TableListener {
  /** Something that was reported of the table no longer holds. */
  changed(): void;
  flawed(flaws: string[]): void;
}

/** One link's view of its device's attribute table, which grows as services are asked for. */
export class RemoteTable {
  readonly serviceChanged = new ServiceChanged();
  /** Whether something has been reported that `verify` has yet to check. */
  isUnverified = false;
  readonly #address: string;
  readonly #cache: TableCache;
  readonly #listener: TableListener;
  #known: KnownTable | undefined;

  constructor(address: string, cache: TableCache, listener: TableListener) {
    this.#address = address;
    this.#cache = cache;
    this.#listener = listener;
  }

  /** Gives nothing where `discover` is as quick, or is needed to be sure. */
  async preview(searcher: Searcher, uuids: string[]): Promise<Service[] | undefined> {
    const known = await this.#open(searcher);
    const missing = known.missing(uuids) ?? [];
    if (missing.length === 0 || missing.length > MAX_PREVIEWS || known.previews.size > MAX_SEARCHED)
      return undefined;
    for (const uuid of missing.filter((each) => !known.previews.has(each))) {
      const found = await previewService(searcher, uuid);
      if (found === 'unsure') return undefined;
      if (known.missing([uuid])?.length) known.previews.set(uuid, found === 'absent' ? undefined : found);
      this.isUnverified = true;
    }
    this.#cache.limit(this.#address, known);
    return known.services;
  }

  async discover(searcher: Searcher, uuids: string[] | undefined): Promise<Service[]> {
    const known = await this.#open(searcher);
    const missing = known.missing(uuids);
    if (missing?.length !== 0) {
      await this.#search(searcher, known, missing);
      this.isUnverified = true;
    }
    return known.services;
  }

  /** The device has indicated Service Changed. */
  invalidate(): void {
    this.#known = undefined;
    this.isUnverified = false;
    this.#cache.forget(this.#address);
  }

  /**
   * Subscribes to Service Changed, makes sure that nothing changed before that, and completes the previews.
   * Other calls may come between its requests.
   */
  async verify(searcher: Searcher, request: Request): Promise<void> {
    const known = this.#known;
    if (!known) return void (this.isUnverified = false);
    const changed = await this.#findServiceChanged(searcher, known);
    if (known !== this.#known) return;
    this.isUnverified = false;
    const wasDeaf = await this.serviceChanged.follow(request, changed, known.services);
    if (wasDeaf && known.hash) {
      if (!(await searcher.readHash())?.equals(known.hash)) return this.#discard(known);
    }
    const uuids = wasDeaf && !known.hash ? known.scope : [...known.previews.keys()];
    if (uuids?.length !== 0) await this.#search(searcher, known, uuids);
  }

  async #open(searcher: Searcher): Promise<KnownTable> {
    if (this.#known) return this.#known;
    this.#known = this.#cache.open(this.#address, await searcher.readHash());
    this.isUnverified = true;
    return this.#known;
  }

  async #findServiceChanged(searcher: Searcher, known: KnownTable): Promise<Characteristic | undefined> {
    if (known.missing([GENERIC_ATTRIBUTE])?.length) {
      const previewed =
        known.previews.get(GENERIC_ATTRIBUTE) ?? (await previewService(searcher, GENERIC_ATTRIBUTE));
      if (typeof previewed === 'string') await this.#search(searcher, known, [GENERIC_ATTRIBUTE]);
      else known.previews.set(GENERIC_ATTRIBUTE, previewed);
    }
    const changed = known.services
      .find(({ uuid }) => uuid === GENERIC_ATTRIBUTE)
      ?.characteristics.find(({ uuid }) => uuid === SERVICE_CHANGED);
    if (changed) await findDescriptors(searcher, changed);
    return changed;
  }

  async #search(searcher: Searcher, known: KnownTable, wanted: string[] | undefined): Promise<void> {
    const isFew = wanted && wanted.length + (known.searched?.size ?? 0) <= MAX_SEARCHED;
    const some = isFew ? await new Discovery(searcher, wanted).run() : undefined;
    const services = some ?? (await new Discovery(searcher).run()) ?? [];
    const differs = known.add(some && wanted, services);
    if (known !== this.#known) return;
    this.#cache.limit(this.#address, known);
    // A refusal may be a passing one, and a table that has changed is no longer the one of its hash.
    if (searcher.flaws.size > 0 || differs) this.#cache.forget(this.#address);
    if (searcher.flaws.size > 0) this.#listener.flawed([...searcher.flaws]);
    if (differs) this.#listener.changed();
  }

  #discard(known: KnownTable): void {
    if (known !== this.#known) return;
    this.invalidate();
    this.#listener.changed();
  }
}
