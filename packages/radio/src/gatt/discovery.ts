import { canonicalUuid, GattwayError, Property } from '@gattway/protocol';
import type { Characteristic, Descriptor, Service } from '../interface.ts';
import { AttCode, badResponse, ignoreRefusal, isRefusal, Op, pdu, readUuid, type Request } from './pdu.ts';

const Declaration = { primary: 0x2800, secondary: 0x2801, include: 0x2802, characteristic: 0x2803 };
const DECLARATIONS = Object.values(Declaration).map(canonicalUuid);
const EXTENDED_PROPERTIES = canonicalUuid(0x2900);
const LAST_HANDLE = 0xffff;
const MAX_ATTRIBUTES = 4096;
const NOTHING_MORE = [AttCode.attributeNotFound, AttCode.invalidHandle, AttCode.unsupportedGroupType];

interface Group {
  service: Service;
  end: number;
}

interface Search {
  opcode: number;
  type?: number;
  /** The sizes that an entry may have. */
  sizes: number[];
}

const SERVICES: Search = { opcode: Op.readByGroupType, type: Declaration.primary, sizes: [6, 20] };
const INCLUDES: Search = { opcode: Op.readByType, type: Declaration.include, sizes: [6, 8] };
const CHARACTERISTICS: Search = { opcode: Op.readByType, type: Declaration.characteristic, sizes: [7, 21] };
const DESCRIPTORS: Search = { opcode: Op.findInformation, sizes: [4, 18] };

/**
 * Reads a device's attribute table (Core Vol 3, Part G, 4.4 to 4.7). To save round trips, declarations are
 * searched across all services at once, and includes and descriptors only where there is room for one.
 */
export class Discovery {
  readonly #request: Request;
  readonly #optional: Request;
  readonly #groups = new Map<number, Group>();
  readonly #endsAt: number;
  #attributes = 0;

  /** `request` may pair where the device insists. `optional` is for what is not worth that. */
  constructor(request: Request, optional: Request, deadline: number) {
    this.#request = request;
    this.#optional = optional;
    this.#endsAt = performance.now() + deadline;
  }

  async run(): Promise<Service[]> {
    for (const entry of await this.#search(SERVICES, 1, LAST_HANDLE)) {
      this.#addService(entry.readUInt16LE(0), entry.readUInt16LE(2), readUuid(entry.subarray(4)), true);
    }
    if (this.#groups.size === 0) return [];
    const declarations = await this.#search(CHARACTERISTICS, 1, LAST_HANDLE);
    if (this.#hasRoomForIncludes(declarations)) await this.#findIncludes();
    await this.#addCharacteristics(declarations);
    return [...this.#groups.values()].map(({ service }) => service).sort((a, b) => a.handle - b.handle);
  }

  #addService(handle: number, end: number, uuid: string, primary: boolean): void {
    this.#groups.set(handle, { service: { handle, uuid, primary, includes: [], characteristics: [] }, end });
  }

  /** The innermost, as some devices let a service's range run over the secondary services after it. */
  #groupAt(handle: number): Group | undefined {
    let found: Group | undefined;
    for (const group of this.#groups.values()) {
      const start = group.service.handle;
      if (start < handle && handle <= group.end && start > (found?.service.handle ?? 0)) found = group;
    }
    return found;
  }

  /** Includes stand between a service's declaration and its first characteristic (Part G, 3.1). */
  #hasRoomForIncludes(declarations: Buffer[]): boolean {
    const taken = new Set(declarations.map((entry) => entry.readUInt16LE(0)));
    return [...this.#groups].some(([handle, { end }]) => handle < end && !taken.has(handle + 1));
  }

  async #findIncludes(): Promise<void> {
    const found = await this.#search(INCLUDES, 1, LAST_HANDLE).catch(ignoreRefusal);
    const entries = new Set(found);
    const ownedEntry = (): Buffer | undefined => [...entries].find((it) => this.#groupAt(it.readUInt16LE(0)));
    // An include can lie in a secondary service that only a later one brings to light.
    for (let entry = ownedEntry(); entry; entry = ownedEntry()) {
      entries.delete(entry);
      const start = entry.readUInt16LE(2);
      const owner = this.#groupAt(entry.readUInt16LE(0));
      if (!this.#groups.has(start)) {
        const uuid = entry.length === 8 ? entry.subarray(6) : await this.#readOptional(start);
        if (!uuid) continue;
        this.#addService(start, entry.readUInt16LE(4), readUuid(uuid), false);
      }
      if (!owner?.service.includes.includes(start)) owner?.service.includes.push(start);
    }
  }

  async #addCharacteristics(entries: Buffer[]): Promise<void> {
    for (const [index, entry] of entries.entries()) {
      const declaration = entry.readUInt16LE(0);
      const group = this.#groupAt(declaration);
      if (!group) continue;
      const handle = entry.readUInt16LE(3);
      const end = Math.min(group.end, (entries[index + 1]?.readUInt16LE(0) ?? Infinity) - 1);
      // Or a device could pass off one service's value as part of another.
      if (handle <= declaration || handle > end) throw badResponse('a characteristic outside its service');
      const characteristic = {
        handle,
        uuid: readUuid(entry.subarray(5)),
        properties: entry.readUInt8(2),
        descriptors: await this.#findDescriptors(handle + 1, end),
      };
      characteristic.properties |= await this.#extendedProperties(characteristic);
      group.service.characteristics.push(characteristic);
    }
  }

  async #findDescriptors(start: number, end: number): Promise<Descriptor[]> {
    const descriptors: Descriptor[] = [];
    for (const entry of await this.#search(DESCRIPTORS, start, end)) {
      const uuid = readUuid(entry.subarray(2));
      if (DECLARATIONS.includes(uuid)) break;
      descriptors.push({ handle: entry.readUInt16LE(0), uuid });
    }
    return descriptors;
  }

  async #extendedProperties({ properties, descriptors }: Characteristic): Promise<number> {
    const descriptor = descriptors.find(({ uuid }) => uuid === EXTENDED_PROPERTIES);
    if (!descriptor || !(properties & Property.extendedProperties)) return 0;
    const bits = (await this.#readOptional(descriptor.handle))?.[0] ?? 0;
    return (bits & 0x01 ? Property.reliableWrite : 0) | (bits & 0x02 ? Property.writableAuxiliaries : 0);
  }

  #readOptional(handle: number): Promise<Buffer | undefined> {
    this.#checkDeadline();
    return this.#optional(pdu(Op.read, [handle])).catch(ignoreRefusal);
  }

  /** Every entry in a range. Each response must move forward, so this ends. */
  async #search(search: Search, start: number, end: number): Promise<Buffer[]> {
    const found: Buffer[] = [];
    while (start <= end) {
      this.#checkDeadline();
      let response: Buffer;
      try {
        response = await this.#request(
          pdu(search.opcode, search.type ? [start, end, search.type] : [start, end]),
        );
      } catch (error) {
        if (isRefusal(error, NOTHING_MORE)) break;
        throw error;
      }
      for (const entry of entriesOf(search, response)) {
        const handle = entry.readUInt16LE(0);
        const last = search === SERVICES ? entry.readUInt16LE(2) : handle;
        if (handle < start || last < handle) throw badResponse('attributes out of order');
        if (++this.#attributes > MAX_ATTRIBUTES) throw badResponse(`more than ${MAX_ATTRIBUTES} attributes`);
        if (handle <= end) found.push(entry);
        start = last + 1;
      }
    }
    return found;
  }

  #checkDeadline(): void {
    if (performance.now() > this.#endsAt) throw new GattwayError('Timeout', 'Discovery took too long.');
  }
}

function entriesOf(search: Search, response: Buffer): Buffer[] {
  const header = response[0] ?? 0;
  // Find Information gives a format, 1 or 2, where the others give the size.
  const size = search === DESCRIPTORS ? search.sizes[header - 1] : header;
  if (!size || !search.sizes.includes(size) || response.length === 1 || (response.length - 1) % size !== 0) {
    throw badResponse('a malformed list of attributes');
  }
  const entries: Buffer[] = [];
  for (let start = 1; start < response.length; start += size)
    entries.push(response.subarray(start, start + size));
  return entries;
}
