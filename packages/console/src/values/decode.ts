import { uuidAlias } from '@gattway/protocol';
import { bytesOf, viewOf } from './bytes.ts';
import { parseFormat, present, type PresentationFormat, type Reading } from './presentation-format.ts';

type Decoder = (value: DataView) => Reading | undefined;

function as(type: string, unit = '', exponent = 0): Decoder {
  return (value) => present(value, { type, exponent, unit });
}

/** For values that keep one number to mean that the sensor does not know. */
function unless(unknown: number, decode: Decoder): Decoder {
  return (value) => (value.getUint16(0, true) === unknown ? { text: 'Not known' } : decode(value));
}

function oneOf(...names: string[]): Decoder {
  return (value) => {
    const text = names[value.getUint8(0)];
    return text === undefined ? undefined : { text };
  };
}

function heartRate(value: DataView): Reading {
  const Flag = { wide: 1, contact: 2, knowsContact: 4, energy: 8, intervals: 16 };
  const flags = value.getUint8(0);
  const number = flags & Flag.wide ? value.getUint16(1, true) : value.getUint8(1);
  let offset = flags & Flag.wide ? 3 : 2;
  const details = [];
  if (flags & Flag.knowsContact) details.push(flags & Flag.contact ? 'skin contact' : 'no skin contact');
  if (flags & Flag.energy) {
    details.push(`${value.getUint16(offset, true)} kJ`);
    offset += 2;
  }
  for (; flags & Flag.intervals && offset + 2 <= value.byteLength; offset += 2) {
    details.push(`RR ${Math.round((1000 * value.getUint16(offset, true)) / 1024)} ms`);
  }
  return { text: `${number} bpm`, number, unit: 'bpm', detail: details.join(', ') };
}

function thermometer(value: DataView): Reading | undefined {
  const unit = value.getUint8(0) & 1 ? '°F' : '°C';
  return as('medfloat32', unit)(viewOf(bytesOf(value).subarray(1)));
}

function describeFormat(value: DataView): Reading | undefined {
  const format = parseFormat(value);
  if (!format) return undefined;
  const { type, exponent, unit } = format;
  return { text: [type, exponent && `× 10^${exponent}`, unit].filter(Boolean).join(' ') };
}

const text = as('utf8s');

/** By assigned number. */
const DECODERS: Record<number, Decoder> = {
  0x2901: text,
  0x2902: oneOf('Off', 'Notifications', 'Indications', 'Notifications and indications'),
  0x2904: describeFormat,
  0x2a00: text,
  0x2a06: oneOf('No alert', 'Mild alert', 'High alert'),
  0x2a07: as('sint8', 'dBm'),
  0x2a19: as('uint8', '%'),
  0x2a1c: thermometer,
  0x2a1e: thermometer,
  0x2a1f: as('sint16', '°C', -1),
  0x2a20: as('sint16', '°F', -1),
  0x2a24: text,
  0x2a25: text,
  0x2a26: text,
  0x2a27: text,
  0x2a28: text,
  0x2a29: text,
  0x2a37: heartRate,
  0x2a38: oneOf('Other', 'Chest', 'Wrist', 'Finger', 'Hand', 'Ear lobe', 'Foot'),
  0x2a6d: as('uint32', 'Pa', -1),
  0x2a6e: unless(0x8000, as('sint16', '°C', -2)),
  0x2a6f: unless(0xffff, as('uint16', '%', -2)),
};

function decoderOf(uuid: string): Decoder | undefined {
  return DECODERS[uuidAlias(uuid) ?? -1];
}

export function hasDecoder(uuid: string): boolean {
  return decoderOf(uuid) !== undefined;
}

/** By the standard for its UUID, or else by its own format. Gives nothing for a value that fits neither. */
export function decodeValue(uuid: string, value: DataView, format?: PresentationFormat): Reading | undefined {
  try {
    return decoderOf(uuid)?.(value) ?? (format && present(value, format));
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
