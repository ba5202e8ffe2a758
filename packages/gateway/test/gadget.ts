import { canonicalUuid } from '@gattway/protocol';
import { AttError } from '@gattway/simulator';

export const MAIN = canonicalUuid(0xa000);
export const EXTRA = canonicalUuid(0xb000);
export const [DATA, STREAM, REFUSING, HANGING, SECRET] = [0xa001, 0xa002, 0xa003, 0xa004, 0xb001];
export const SERIAL_NUMBER = 0x2a25;

/** A device with one attribute for each thing that these tests do. */
export function gadget(name = 'Gadget', overrides = {}) {
  const refuse = () => {
    throw new AttError(0x81);
  };
  return {
    name,
    advertising: { services: [MAIN], interval: 20 },
    services: [
      {
        uuid: MAIN,
        characteristics: [
          { uuid: DATA, properties: ['read', 'write', 'writeWithoutResponse'], value: [7] },
          { uuid: STREAM, properties: ['notify'] },
          { uuid: REFUSING, onRead: refuse, onWrite: refuse },
          { uuid: HANGING, onRead: () => new Promise(() => {}) },
          { uuid: SERIAL_NUMBER, value: 'SN-1' },
        ],
      },
      { uuid: EXTRA, characteristics: [{ uuid: SECRET, properties: ['read', 'notify'], value: [42] }] },
    ],
    ...overrides,
  };
}

export const bytes = (...values) => Uint8Array.from(values);
export const firstBytes = (values) => values.map((value) => value[0]);
export const range = (length) => Array.from({ length }, (_, i) => i);
