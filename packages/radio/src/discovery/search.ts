import { GattwayError } from '@gattway/protocol';
import { hex } from '../errors.ts';
import {
  AttCode,
  AttRefusal,
  ignoreRefusal,
  isRefusal,
  Op,
  pdu,
  uuidBytes,
  type Request,
} from '../att/pdu.ts';

export const Declaration = { primary: 0x2800, secondary: 0x2801, include: 0x2802, characteristic: 0x2803 };
export const MAX_ATTRIBUTES = 4096;
const NOTHING_MORE = [AttCode.attributeNotFound, AttCode.invalidHandle, AttCode.unsupportedGroupType];
const MAX_FLAWS = 16;
const DATABASE_HASH = 0x2b2a;
const HASH_BYTES = 16;

/** Both ends are included. */
export interface Range {
  start: number;
  end: number;
}

export interface Search {
  what: string;
  opcode: number;
  type?: number;
  /** The sizes that an entry may have. */
  sizes: number[];
  /** A longer list is taken to have no end. */
  maxEntries: number;
  /** How often the search goes on behind a handle that it could not get past. */
  retries: number;
  /** The handles that each entry takes up at least. A search ends where there is no room for another. */
  span?: number;
}

export interface Entry {
  handle: number;
  /** What follows the handle. Left out if its size is wrong: the entry then only marks a boundary. */
  data?: Buffer;
}

export interface List {
  /** In handle order, and each handle once. */
  entries: Entry[];
  /** False if the device answered in such a way that entries may be missing. */
  isSound: boolean;
  /** Why the device would not list anything, if it said. */
  refusal?: GattwayError;
}

// ATT has no 32-bit UUIDs, but a device that lists one leaves no doubt about what it means.
export const PRIMARY_SERVICES: Search = {
  what: 'services',
  opcode: Op.readByGroupType,
  type: Declaration.primary,
  sizes: [6, 8, 20],
  maxEntries: MAX_ATTRIBUTES,
  retries: 4,
};
export const SECONDARY_SERVICES: Search = { ...PRIMARY_SERVICES, type: Declaration.secondary };
export const INCLUDES: Search = {
  what: 'included services',
  opcode: Op.readByType,
  type: Declaration.include,
  sizes: [6, 8, 10, 22],
  maxEntries: 256,
  retries: 2,
};
export const CHARACTERISTICS: Search = {
  what: 'characteristics',
  opcode: Op.readByType,
  type: Declaration.characteristic,
  sizes: [7, 9, 21],
  maxEntries: MAX_ATTRIBUTES / 2,
  retries: 2,
};
/** What lies behind an unknown attribute need not be the same characteristic's, so there are no retries. */
export const DESCRIPTORS: Search = {
  what: 'descriptors',
  opcode: Op.findInformation,
  sizes: [4, 18],
  maxEntries: 256,
  retries: 0,
};

/** Makes the requests of one discovery, and gets what it can from the answers (Core Vol 3, Part F, 3.4). */
export class Searcher {
  /** The first few things that were wrong, for the log. */
  readonly flaws = new Set<string>();
  /** Set to go without the Database Hash and searches by UUID. */
  isPlain = false;
  #request: Request;
  readonly #optional: Request;
  #isOverdue = false;

  /** `request` may pair where the device insists. `optional` is for what is not worth that. */
  constructor(request: Request, optional: Request) {
    this.#request = request;
    this.#optional = optional;
  }

  /** Makes the next request fail with `Timeout`. */
  expire(): void {
    this.#isOverdue = true;
  }

  note(flaw: string, handle: number): void {
    if (this.flaws.size < MAX_FLAWS) this.flaws.add(`${flaw} at 0x${handle.toString(16).padStart(4, '0')}`);
  }

  /** Resolves with nothing if the device refuses. */
  read(handle: number): Promise<Buffer | undefined> {
    this.#checkDeadline();
    return this.#optional(pdu(Op.read, [handle])).catch(ignoreRefusal);
  }

  /** The Database Hash (Core Vol 3, Part G, 7.3), on a device that has one. */
  async readHash(): Promise<Buffer | undefined> {
    if (this.isPlain) return undefined;
    this.#checkDeadline();
    const response = await this.#optional(pdu(Op.readByType, [1, 0xffff, DATABASE_HASH])).catch(ignoreFlaw);
    const hash =
      response?.[0] === 2 + HASH_BYTES ? Buffer.from(response.subarray(3, 3 + HASH_BYTES)) : undefined;
    // A device that has not worked its hash out gives zeros.
    return hash?.length === HASH_BYTES && hash.some(Boolean) ? hash : undefined;
  }

  /** The handles of the first primary service with this UUID (Core Vol 3, Part G, 4.4.2). */
  async findService(uuid: string): Promise<Range | 'absent' | 'unsure'> {
    if (this.isPlain) return 'unsure';
    this.#checkDeadline();
    try {
      const response = await this.#optional(
        pdu(Op.findByTypeValue, [1, 0xffff, Declaration.primary], uuidBytes(uuid)),
      );
      if (response.length === 0 || response.length % 4 !== 0) return 'unsure';
      const [start, end] = [response.readUInt16LE(0), response.readUInt16LE(2)];
      return start > 0 && end > start ? { start, end } : 'unsure';
    } catch (error) {
      return isRefusal(error, [AttCode.attributeNotFound]) ? 'absent' : (ignoreFlaw(error) ?? 'unsure');
    }
  }

  /** Each request begins further on than the last or uses up a retry, so this ends. */
  async list(search: Search, range: Range): Promise<List> {
    const found = new Map<number, Entry>();
    const list: List = { entries: [], isSound: true };
    const flawed = (flaw: string, handle: number): void => {
      list.isSound = false;
      this.note(`a search for ${search.what} ${flaw}`, handle);
    };
    let { retries } = search;
    const ranges = [range];
    for (let next = ranges.pop(); next; next = ranges.pop()) {
      const { start, end } = next;
      if (start > end) continue;
      if (found.size > search.maxEntries) {
        flawed('had no end', start);
        break;
      }
      const response = await this.#ask(search, next);
      if (response instanceof GattwayError) {
        if (NOTHING_MORE.some((code) => code === response.att)) continue;
        const named = response instanceof AttRefusal ? response.handle : 0;
        const handle = named > start && named <= end ? named : start;
        list.refusal ??= response;
        flawed(
          response.att === undefined ? 'failed' : `was refused (ATT error ${hex(response.att)})`,
          handle,
        );
        if (retries-- > 0) ranges.push({ start: handle + 1, end }, { start, end: handle - 1 });
        continue;
      }
      const { entries, isWellFormed } = parseList(search, response);
      if (!isWellFormed) flawed('gave a malformed list', start);
      if (entries.some(({ handle }, index) => handle <= (entries[index - 1]?.handle ?? start - 1))) {
        flawed('gave a list out of order', start);
      }
      entries.sort((a, b) => a.handle - b.handle);
      for (const entry of entries) {
        const isWanted = entry.handle >= range.start && entry.handle <= range.end;
        if (isWanted && !found.get(entry.handle)?.data) found.set(entry.handle, entry);
      }
      const last = entries.at(-1);
      if (last && last.handle >= start) {
        const span = search.span ?? 1;
        const after = lastHandleOf(search, last) + span;
        if (after + span - 1 <= end) ranges.push({ start: after - span + 1, end });
      }
      // A device may answer with the service that `start` lies in, or with nothing for one bad attribute.
      else if (retries-- > 0)
        ranges.push({ start: Math.max(start, last ? lastHandleOf(search, last) : 0) + 1, end });
    }
    list.entries = [...found.values()].sort((a, b) => a.handle - b.handle);
    return list;
  }

  /** Resolves with an error that concerns only this request, and rejects with one that ends discovery. */
  async #ask({ opcode, type }: Search, { start, end }: Range): Promise<Buffer | GattwayError> {
    this.#checkDeadline();
    try {
      return await this.#request(pdu(opcode, type ? [start, end, type] : [start, end]));
    } catch (error) {
      if (!(error instanceof GattwayError)) throw error;
      if (error.reason === 'PairingFailed') this.#request = this.#optional;
      else if (error.reason !== 'AttError' && error.reason !== 'BadResponse') throw error;
      return error;
    }
  }

  #checkDeadline(): void {
    if (this.#isOverdue) throw new GattwayError('Timeout', 'Discovery took too long.');
  }
}

/** For a `catch` on a request that discovery can do without. */
function ignoreFlaw(error: unknown): undefined {
  return error instanceof GattwayError && error.reason === 'BadResponse' ? undefined : ignoreRefusal(error);
}

function lastHandleOf(search: Search, { handle, data }: Entry): number {
  return search.opcode === Op.readByGroupType ? Math.max(handle, data?.readUInt16LE(0) ?? 0) : handle;
}

function parseList(search: Search, response: Buffer): { entries: Entry[]; isWellFormed: boolean } {
  const header = response[0] ?? 0;
  // Find Information gives a format, 1 or 2, where the others give the size.
  const size = (search.opcode === Op.findInformation ? search.sizes[header - 1] : header) ?? 0;
  const isReadable = search.sizes.includes(size);
  const entries: Entry[] = [];
  for (let at = 1; size >= 2 && at + size <= response.length; at += size) {
    const entry = response.subarray(at, at + size);
    const isPadding = entry.readUInt16LE(0) === 0 || entry.every((byte) => byte === 0xff);
    if (!isPadding)
      entries.push({ handle: entry.readUInt16LE(0), data: isReadable ? entry.subarray(2) : undefined });
  }
  const isWellFormed = isReadable && entries.length > 0 && response.length === 1 + entries.length * size;
  return { entries, isWellFormed };
}
