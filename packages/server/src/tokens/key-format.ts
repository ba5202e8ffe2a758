import { newSecret } from '../secrets.ts';

/** A key says what it is for, to people and to secret scanners. */
const PREFIXES = { api: 'gwa', signing: 'gws', operator: 'gwo', join: 'gwj' };

export function newKey(kind: keyof typeof PREFIXES, id: string): string {
  return `${PREFIXES[kind]}_${id}_${newSecret()}`;
}

export function readKey(key: string): { id: string; isSigning: boolean } | undefined {
  const [, prefix, id] = /^(gw[aso])_([0-9a-f]{16})_[0-9a-f]{64}$/.exec(key) ?? [];
  return id ? { id, isSigning: prefix === PREFIXES.signing } : undefined;
}
