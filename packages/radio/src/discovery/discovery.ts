import type { Service } from '../interface.ts';
import { badResponse, readUuid, UUID_SIZES } from '../att/pdu.ts';
import {
  CHARACTERISTICS,
  type Entry,
  type List,
  MAX_ATTRIBUTES,
  PRIMARY_SERVICES,
  type Range,
  type Search,
  type Searcher,
  SECONDARY_SERVICES,
} from './search.ts';
import { type FindDeclarations, type Include, readServiceContents } from './service-contents.ts';

const WHOLE_TABLE: Range = { start: 1, end: 0xffff };
/** Each absent service costs a request, so past this many the whole table is read instead. */
const MAX_ABSENT = 16;

interface Group extends Range {
  /** Left out if the declaration is unreadable. The group then only keeps its handles from others. */
  service?: Service;
}

/**
 * Reads a device's attribute table (Core Vol 3, Part G, 4.4 to 4.7), where a flaw costs only the attribute
 * that has it. For the whole table, declarations are searched across all services at once, to save round trips.
 */
export class Discovery {
  readonly #searcher: Searcher;
  readonly #wanted: string[] | undefined;
  /** By their first handle. */
  readonly #groups = new Map<number, Group>();
  readonly #unread: Group[] = [];
  readonly #includes: { owner: Service; include: Include }[] = [];
  readonly #sweeps = new Map<Search, List>();
  #attributes = 0;

  /** With `wanted`, only those services are read, and the secondary ones that they include. */
  constructor(searcher: Searcher, wanted?: string[]) {
    this.#searcher = searcher;
    this.#wanted = wanted;
  }

  /** Gives nothing if only some services were wanted, and a flaw could hide one in the rest of the table. */
  async run(): Promise<Service[] | undefined> {
    const { refusal } = await this.#findServices(PRIMARY_SERVICES, WHOLE_TABLE);
    if (refusal && this.#groups.size === 0) throw refusal;
    await this.#readServices();
    await this.#findSkippedServices();
    const services = [...this.#groups.values()]
      .flatMap(({ service }) => (service && this.#isWanted(service) ? service : []))
      .sort((a, b) => a.handle - b.handle);
    return (await this.#mayHaveMissed(services)) ? undefined : services;
  }

  #isWanted({ uuid, primary }: Service): boolean {
    return !primary || (this.#wanted?.includes(uuid) ?? true);
  }

  async #mayHaveMissed(services: Service[]): Promise<boolean> {
    if (!this.#wanted) return false;
    const absent = this.#wanted.filter((wanted) => !services.some(({ uuid }) => uuid === wanted));
    if (this.#searcher.flaws.size > 0 || absent.length > MAX_ABSENT) return true;
    for (const uuid of absent) if ((await this.#searcher.findService(uuid)) !== 'absent') return true;
    return false;
  }

  async #findServices(search: Search, range: Range): Promise<List> {
    const list = await this.#searcher.list(search, range);
    for (const { handle, data } of list.entries) {
      const uuid = data && readUuid(data.subarray(2));
      this.#add({ start: handle, end: data?.readUInt16LE(0) ?? handle }, uuid, search === PRIMARY_SERVICES);
    }
    return list;
  }

  #add({ start, end }: Range, uuid: string | undefined, primary: boolean): void {
    if (this.#groups.has(start)) return;
    this.#count(1);
    const service =
      uuid === undefined ? undefined : { handle: start, uuid, primary, includes: [], characteristics: [] };
    const group = { start, end: Math.max(start, end), service };
    this.#groups.set(start, group);
    this.#unread.push(group);
  }

  /** Includes are followed last, when it is known where the other services really end. */
  async #readServices(): Promise<void> {
    while (this.#unread.length > 0) {
      for (let group = this.#unread.shift(); group; group = this.#unread.shift()) await this.#read(group);
      const includes = this.#includes.splice(0);
      const claims = includes.map(({ include }) => include);
      for (const { owner, include } of includes) {
        if (!this.#groups.has(include.start)) await this.#addIncluded(include, claims);
        if (!this.#groups.get(include.start)?.service)
          this.#searcher.note('an include names no service', owner.handle);
        else if (!owner.includes.includes(include.start)) owner.includes.push(include.start);
      }
    }
  }

  async #read(group: Group): Promise<void> {
    const { start, service } = group;
    for (const other of this.#groups.keys()) if (other > start) group.end = Math.min(group.end, other - 1);
    if (!service || !this.#isWanted(service)) return;
    const claimedEnd = group.end;
    const { includes, characteristics, end } = await readServiceContents(this.#searcher, group, this.#find);
    group.end = end;
    service.characteristics = characteristics;
    this.#includes.push(...includes.map((include) => ({ owner: service, include })));
    for (const { descriptors } of characteristics) this.#count(2 + descriptors.length);
    if (end === claimedEnd) return;
    this.#searcher.note('a service runs over the next', start);
    await this.#findServices(PRIMARY_SERVICES, { start: end + 1, end: claimedEnd });
  }

  /** An include is taken at its word only where nothing else claims those handles. */
  async #addIncluded(include: Include, claims: Include[]): Promise<void> {
    const { start, end } = include;
    if (start === 0) return;
    const overlaps = (other: Range): boolean => other.start <= Math.max(start, end) && start <= other.end;
    const differs = (other: Include): boolean =>
      other.start !== start || other.end !== end || other.uuid !== include.uuid;
    if (end < start || [...this.#groups.values(), ...claims.filter(differs)].some(overlaps)) {
      await this.#findServices(PRIMARY_SERVICES, { start, end: start });
      if (!this.#groups.has(start)) await this.#findServices(SECONDARY_SERVICES, { start, end: start });
    } else if (include.uuid) {
      this.#add(include, include.uuid, false);
    } else {
      const value = await this.#searcher.read(start);
      if (value && UUID_SIZES.includes(value.length)) this.#add(include, readUuid(value), false);
    }
  }

  /** A characteristic outside every service is a sign that the list of services has passed one over. */
  async #findSkippedServices(): Promise<void> {
    let searched: number | undefined;
    for (const { handle } of this.#sweeps.get(CHARACTERISTICS)?.entries ?? []) {
      if (this.#isInService(handle)) continue;
      const previous = Math.max(0, ...[...this.#groups.keys()].filter((start) => start < handle));
      if (previous !== searched) {
        searched = previous;
        await this.#findServices(PRIMARY_SERVICES, { start: previous + 1, end: WHOLE_TABLE.end });
        await this.#readServices();
      }
      if (!this.#isInService(handle)) this.#searcher.note('a characteristic lies in no service', handle);
    }
  }

  #isInService(handle: number): boolean {
    return [...this.#groups.values()].some(({ start, end }) => start < handle && handle <= end);
  }

  /** Answers from one search of the whole table. Where that may have missed something, the service is searched. */
  readonly #find: FindDeclarations = async (search, range) => {
    if (this.#wanted) return (await this.#searcher.list(search, range)).entries;
    const sweep = this.#sweeps.get(search) ?? (await this.#searcher.list(search, WHOLE_TABLE));
    this.#sweeps.set(search, sweep);
    const swept = sweep.entries.filter(({ handle }) => handle >= range.start && handle <= range.end);
    const isReached = ({ handle }: Entry): boolean => handle >= range.start && this.#isInService(handle);
    // Some devices end a search at the end of a service, or at a gap in the handles.
    const mayHaveStopped = search === CHARACTERISTICS && !sweep.entries.some(isReached);
    if (sweep.isSound && !mayHaveStopped) return swept;
    const { entries } = await this.#searcher.list(search, range);
    return entries.length > 0 ? entries : swept;
  };

  #count(attributes: number): void {
    this.#attributes += attributes;
    if (this.#attributes > MAX_ATTRIBUTES) throw badResponse(`more than ${MAX_ATTRIBUTES} attributes`);
  }
}
