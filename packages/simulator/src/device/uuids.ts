import { canonicalUuid, type NameTable, parseUuid, uuidAlias } from '@gattway/protocol';
import { checkInteger } from '../checks.ts';
import type { Uuid } from './definition.ts';

export function resolveUuid(uuid: Uuid, names: NameTable): string {
  if (typeof uuid === 'number') return canonicalUuid(checkInteger('A UUID alias', uuid, 0, 0xffff_ffff));
  const resolved = typeof uuid === 'string' ? parseUuid(uuid, [names]) : undefined;
  if (!resolved) throw new TypeError(`"${uuid}" is neither a UUID nor a standard name`);
  return resolved;
}

/** In the fewest bytes that advertising allows: 2, 4 or 16. */
export function encodeUuid(uuid: string): Buffer {
  const alias = uuidAlias(uuid);
  const digits = alias === undefined ? uuid.replaceAll('-', '') : uuid.slice(alias > 0xffff ? 0 : 4, 8);
  return Buffer.from(digits, 'hex').reverse();
}

/** ATT knows no UUID of 4 bytes. */
export function encodeAttUuid(uuid: string): Buffer {
  const shortest = encodeUuid(uuid);
  return shortest.length === 4 ? Buffer.from(uuid.replaceAll('-', ''), 'hex').reverse() : shortest;
}

export function describeUuid(uuid: Uuid): string {
  return typeof uuid === 'number' ? `0x${uuid.toString(16)}` : uuid;
}
