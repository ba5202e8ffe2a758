import { CHARACTERISTIC_NAMES, DESCRIPTOR_NAMES, SERVICE_NAMES, type NameTable } from './assigned-numbers.ts';

const BASE_SUFFIX = '-0000-1000-8000-00805f9b34fb';
const CANONICAL = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** Whether this is the one form used on the wire: 128 bits, lower case, with dashes. */
export function isUuid(text: string): boolean {
  return CANONICAL.test(text);
}

/** Expands a 16- or 32-bit alias. */
export function canonicalUuid(alias: number): string {
  return (alias >>> 0).toString(16).padStart(8, '0') + BASE_SUFFIX;
}

/** The alias that a UUID stands for, if it has one. */
export function uuidAlias(uuid: string): number | undefined {
  return uuid.endsWith(BASE_SUFFIX) ? parseInt(uuid.slice(0, 8), 16) : undefined;
}

export function uuidOfName(table: NameTable, name: string): string | undefined {
  const alias = Object.hasOwn(table, name) ? table[name] : undefined;
  return alias === undefined ? undefined : canonicalUuid(alias);
}

export function nameOfUuid(table: NameTable, uuid: string): string | undefined {
  const alias = uuidAlias(uuid);
  return Object.keys(table).find((name) => table[name] === alias);
}

/**
 * Reads a UUID as a person types it: `180D`, `0x180d`, a standard name, or the long form in either
 * case, with or without dashes. Web Bluetooth's own arguments are stricter.
 */
export function parseUuid(
  input: string,
  tables: NameTable[] = [SERVICE_NAMES, CHARACTERISTIC_NAMES, DESCRIPTOR_NAMES],
): string | undefined {
  const text = input.trim();
  const hex = text.toLowerCase().replace(/^0x|^\{|\}$|-/g, '');
  if (/^([0-9a-f]{4}){1,2}$/.test(hex)) return canonicalUuid(parseInt(hex, 16));
  if (/^[0-9a-f]{32}$/.test(hex)) return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  for (const table of tables) {
    const uuid = uuidOfName(table, text) ?? uuidOfName(table, text.toLowerCase().replace(/[ -]/g, '_'));
    if (uuid) return uuid;
  }
  return undefined;
}
