// What a service's radios need of its unit and of the machine.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { checkRadioName } from '@gattway/radio/doctor';
import { DEFAULT_RADIOS, localRadios, splitRadios } from '../radio-names.ts';
import { readIfPresent } from '../service-layout.ts';
import type { Settings } from './env-file.ts';

const RFKILL = '/sys/class/rfkill';

interface Override {
  file: string;
  group?: string;
  suits(radios: string[]): boolean;
}

const has = (radios: string[], kind: RegExp): boolean => radios.some((radio) => kind.test(radio));

export const OVERRIDES: Override[] = [
  { file: 'bluez.conf', group: 'bluetooth', suits: (radios) => has(radios, /^bluez/) },
  { file: 'serial.conf', group: 'dialout', suits: (radios) => has(radios, /^serial:/) },
  { file: 'unprivileged.conf', suits: (radios) => !has(radios, /^hci/) },
];

export function radioNames({ GATTWAY_RADIO: text }: Settings): string[] {
  return text === undefined ? DEFAULT_RADIOS : splitRadios(text);
}

/** Throws if the service could not start with them. */
export function radiosOf(settings: Settings): string[] {
  const radios = localRadios(radioNames(settings));
  radios.filter((radio) => radio !== 'virtual').forEach(checkRadioName);
  return radios;
}

export function overridesFor(radios: string[]): Override[] {
  return OVERRIDES.filter((override) => override.suits(radios));
}

export function blockedAdapters(root: string, radios: string[]): string[] {
  if (!has(radios, /^(hci|bluez)/) || !existsSync(join(root, RFKILL))) return [];
  const says = (path: string, word: string): boolean => readIfPresent(root, path)?.trim() === word;
  return readdirSync(join(root, RFKILL))
    .map((name) => `${RFKILL}/${name}`)
    .filter((path) => says(`${path}/type`, 'bluetooth') && says(`${path}/soft`, '1'));
}
