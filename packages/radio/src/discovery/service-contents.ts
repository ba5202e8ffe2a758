import { canonicalUuid, Property } from '@gattway/protocol';
import type { Characteristic, Descriptor } from '../interface.ts';
import { readUuid } from '../att/pdu.ts';
import {
  CHARACTERISTICS,
  Declaration,
  DESCRIPTORS,
  type Entry,
  INCLUDES,
  PRIMARY_SERVICES,
  type Range,
  type Search,
  type Searcher,
  SECONDARY_SERVICES,
} from './search.ts';

const DECLARATIONS = Object.values(Declaration).map(canonicalUuid);
const SERVICE_DECLARATIONS = [Declaration.primary, Declaration.secondary].map(canonicalUuid);
const EXTENDED_PROPERTIES = canonicalUuid(0x2900);

/** Finds declarations of one kind. It may answer from a search that covered more than `range`. */
export type FindDeclarations = (search: Search, range: Range) => Promise<Entry[]>;

/** What an include declaration claims. It has no room for a 128-bit UUID. */
export interface Include extends Range {
  uuid: string | undefined;
}

export interface ServiceContents {
  includes: Include[];
  characteristics: Characteristic[];
  /** Less than the service claimed, if another service turned out to begin inside its range. */
  end: number;
}

/** The attributes between two declarations, up to any service that begins there. */
interface Gap {
  attributes: Descriptor[];
  nextService: number | undefined;
}

/**
 * Reads one service (Core Vol 3, Part G, 4.5 to 4.7), and leaves out what is flawed. A claimed range is not
 * trusted, or another service's values could pass as this one's: each handle up to the last characteristic
 * is accounted for.
 */
export async function readServiceContents(
  searcher: Searcher,
  { start, end }: Range,
  find: FindDeclarations,
): Promise<ServiceContents> {
  const declarations = start + 1 < end ? await find(CHARACTERISTICS, { start: start + 1, end }) : [];
  // Includes stand between a service's declaration and its first characteristic (Part G, 3.1).
  const head = { start: start + 1, end: (declarations[0]?.handle ?? end + 1) - 1 };
  const includes = head.start <= head.end ? await find(INCLUDES, head) : [];
  const isHeadKnown = declarations.length === 0 || includes.length === head.end - start;
  let nextService = isHeadKnown ? undefined : (await readGap(searcher, head)).nextService;

  const characteristics: Characteristic[] = [];
  for (const [index, declaration] of declarations.entries()) {
    if (nextService !== undefined) break;
    const last = (declarations[index + 1]?.handle ?? end + 1) - 1;
    const isValueNext = declaration.data?.readUInt16LE(1) === declaration.handle + 1;
    const gap = await readGap(searcher, { start: declaration.handle + (isValueNext ? 2 : 1), end: last });
    nextService = gap.nextService;
    const characteristic = characteristicOf(declaration, last, gap.attributes);
    if (characteristic) {
      characteristic.properties |= await extendedProperties(searcher, characteristic);
      characteristics.push(characteristic);
    } else searcher.note('a characteristic has no value of its own', declaration.handle);
  }

  const trueEnd = nextService === undefined ? end : nextService - 1;
  return {
    includes: includes.filter(({ handle }) => handle <= trueEnd).flatMap(includeOf),
    characteristics,
    end: trueEnd,
  };
}

export async function readGap(searcher: Searcher, range: Range): Promise<Gap> {
  const { entries, isSound } = await searcher.list(DESCRIPTORS, range);
  const attributes = entries.flatMap(({ handle, data }) => (data ? { handle, uuid: readUuid(data) } : []));
  const starts = attributes
    .filter(({ uuid }) => SERVICE_DECLARATIONS.includes(uuid))
    .map(({ handle }) => handle);
  const isFullyListed = attributes.length > range.end - range.start;
  for (const search of isSound || isFullyListed ? [] : [PRIMARY_SERVICES, SECONDARY_SERVICES]) {
    starts.push(...(await searcher.list(search, range)).entries.map(({ handle }) => handle));
  }
  const nextService = starts.length > 0 ? Math.min(...starts) : undefined;
  const nextDeclaration = attributes.find(({ uuid }) => DECLARATIONS.includes(uuid))?.handle;
  const limit = Math.min(nextService ?? Infinity, nextDeclaration ?? Infinity);
  return { attributes: attributes.filter(({ handle }) => handle < limit), nextService };
}

function characteristicOf(
  { handle: declared, data }: Entry,
  last: number,
  attributes: Descriptor[],
): Characteristic | undefined {
  if (!data) return undefined;
  const handle = data.readUInt16LE(1);
  const uuid = readUuid(data.subarray(3));
  // A value that does not follow its declaration at once must be listed under the declared UUID.
  const isOwn =
    handle === declared + 1
      ? handle <= last
      : attributes.some((it) => it.handle === handle && it.uuid === uuid);
  if (!isOwn) return undefined;
  return {
    handle,
    uuid,
    properties: data.readUInt8(0),
    descriptors: attributes.filter((it) => it.handle > handle),
  };
}

function includeOf({ data }: Entry): Include[] {
  if (!data) return [];
  const uuid = data.length > 4 ? readUuid(data.subarray(4)) : undefined;
  return [{ start: data.readUInt16LE(0), end: data.readUInt16LE(2), uuid }];
}

async function extendedProperties(
  searcher: Searcher,
  { properties, descriptors }: Characteristic,
): Promise<number> {
  const descriptor = descriptors.find(({ uuid }) => uuid === EXTENDED_PROPERTIES);
  if (!descriptor || !(properties & Property.extendedProperties)) return 0;
  const bits = (await searcher.read(descriptor.handle))?.[0] ?? 0;
  return (bits & 0x01 ? Property.reliableWrite : 0) | (bits & 0x02 ? Property.writableAuxiliaries : 0);
}
