// The values of --radio.
import { tidy } from '@gattway/accounts/notation';

export const DEFAULT_RADIOS = ['hci0'];
/** A gateway with this has only satellites. */
const NONE = 'none';
const SERIAL = /^\s*serial:/i;
const BEFORE_RADIO =
  /\s*,\s*(?=serial:|tcp:\/\/|(?:hci\d+|(?:hci|bluez):[\w:-]+|bluez|virtual|none)\s*(?:[,#]|$))/i;

/** The kind of a radio may be in any case. A path keeps its own. */
export function radioName(text: string): string {
  return text.trim().replace(/^[a-z]+/i, (kind) => kind.toLowerCase());
}

/** Reads one argument. A serial path is taken whole. */
export function parseRadios(text: string): string[] {
  return (SERIAL.test(text) ? [text] : text.split(',').map(tidy).filter(Boolean)).map(radioName);
}

/** Reads GATTWAY_RADIO. A comma belongs to a serial path unless a radio follows it. */
export function splitRadios(text: string): string[] {
  const isVerbatim = SERIAL.test(text) || /["']\s*,\s*["']/.test(text);
  return (isVerbatim ? text : tidy(text)).split(BEFORE_RADIO).flatMap(parseRadios);
}

/** The radios to open on this machine. Throws if they cannot be had together. */
export function localRadios(given: string[]): string[] {
  const names = [...new Set(given)];
  if (names.length === 0) throw new Error('--radio is empty. For satellites alone, give --radio none.');
  if (names.includes(NONE)) {
    if (names.length === 1) return [];
    throw new Error('--radio none cannot go with another radio. Satellites can join in either case.');
  }
  for (const name of names) {
    const first = names.find((other) => adapterOf(other) === adapterOf(name));
    if (first !== name) throw new Error(`--radio ${first} and ${name} are the same adapter. Keep one.`);
  }
  const rival = names.find((name) => /^(hci|bluez:)/.test(name));
  if (rival && names.includes('bluez')) {
    throw new Error(`--radio bluez may take the adapter of ${rival}. Name its own, as in bluez:hci1.`);
  }
  return names;
}

/** Throws unless it is one radio whose controller a gateway can drive. */
export function satelliteRadio(given: string[]): string {
  const [radio = NONE, another] = new Set(given);
  if (another) throw new Error('A satellite has one radio. Run one satellite for each, with its own key.');
  if (radio === NONE || radio.startsWith('bluez'))
    throw new Error(`A satellite cannot use --radio ${radio}. Give it an adapter of its own, such as hci0.`);
  return radio;
}

function adapterOf(name: string): string {
  return name.startsWith('serial:')
    ? name.replace(/\?.*/, '')
    : name.replace(/^(bluez|hci):/, '').toLowerCase();
}
