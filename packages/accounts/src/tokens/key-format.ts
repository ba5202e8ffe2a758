import { newSecret } from '../secrets.ts';

/** A key says what it is for, to people and to secret scanners. */
const PREFIXES = {
  api: 'gwa',
  signing: 'gws',
  operator: 'gwo',
  metrics: 'gwm',
  join: 'gwj',
  satellite: 'gwr',
};

type KeyKind = keyof typeof PREFIXES;

export function newKey(kind: KeyKind, id: string): string {
  return `${PREFIXES[kind]}_${id}_${newSecret()}`;
}

export function readKey(key: string): { id: string; kind: KeyKind } | undefined {
  const [, prefix, id] = /^([a-z]+)_([0-9a-f]{16})_[0-9a-f]{64}$/.exec(key) ?? [];
  const kind = (Object.keys(PREFIXES) as KeyKind[]).find((each) => PREFIXES[each] === prefix);
  return id && kind ? { id, kind } : undefined;
}
