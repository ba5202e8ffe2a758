import { Property } from '@gattway/protocol';
import { readUuid } from '../att/pdu.ts';
import type { Characteristic, Service } from '../interface.ts';
import {
  CHARACTERISTICS,
  PRIMARY_SERVICES,
  type Range,
  type Searcher,
  SECONDARY_SERVICES,
} from './search.ts';
import { readGap } from './service-contents.ts';

/** Up to this many gaps, reading each costs no more than the two searches for services in them. */
const MAX_GAPS_READ = 2;

/**
 * The first primary service with this UUID and its characteristics, in as few requests as will do. Descriptors
 * are left for later. Anything unusual gives `unsure`, and is left to a thorough discovery.
 */
export async function previewService(
  searcher: Searcher,
  uuid: string,
): Promise<Service | 'absent' | 'unsure'> {
  const range = await searcher.findService(uuid);
  if (typeof range === 'string') return range;
  const { start, end } = range;
  const { entries, isSound } = await searcher.list(
    { ...CHARACTERISTICS, span: 2 },
    { start: start + 1, end },
  );
  if (!isSound || entries[0]?.handle !== start + 1) return 'unsure';

  const characteristics: Characteristic[] = [];
  for (const [index, { handle: declared, data }] of entries.entries()) {
    const handle = declared + 1;
    const last = (entries[index + 1]?.handle ?? end + 1) - 1;
    if (data?.readUInt16LE(1) !== handle || handle > last) return 'unsure';
    const properties = data.readUInt8(0);
    if (properties & Property.extendedProperties) return 'unsure';
    const unsearched = last > handle ? { unsearchedUpTo: last } : {};
    characteristics.push({
      handle,
      uuid: readUuid(data.subarray(3)),
      properties,
      descriptors: [],
      ...unsearched,
    });
  }
  if (await hidesService(searcher, characteristics)) return 'unsure';
  return { handle: start, uuid, primary: true, includes: [], characteristics };
}

/** Fills in the descriptors that a preview has left out. Returns whether another service begins among them. */
export async function findDescriptors(searcher: Searcher, characteristic: Characteristic): Promise<boolean> {
  const { handle, unsearchedUpTo } = characteristic;
  if (unsearchedUpTo === undefined) return false;
  const { attributes, nextService } = await readGap(searcher, { start: handle + 1, end: unsearchedUpTo });
  characteristic.descriptors = attributes;
  delete characteristic.unsearchedUpTo;
  return nextService !== undefined;
}

/** A service that claims too many handles would pass the next one's characteristics off as its own. */
async function hidesService(searcher: Searcher, characteristics: Characteristic[]): Promise<boolean> {
  const beforeGaps = characteristics.slice(0, -1).filter(({ unsearchedUpTo }) => unsearchedUpTo);
  if (beforeGaps.length <= MAX_GAPS_READ) {
    for (const each of beforeGaps) if (await findDescriptors(searcher, each)) return true;
  } else {
    const gaps: Range = {
      start: (beforeGaps[0]?.handle ?? 0) + 1,
      end: beforeGaps.at(-1)?.unsearchedUpTo ?? 0,
    };
    for (const search of [PRIMARY_SERVICES, SECONDARY_SERVICES]) {
      if ((await searcher.list(search, gaps)).entries.length > 0) return true;
    }
  }
  return searcher.flaws.size > 0;
}
