// The Characteristic Presentation Format descriptor: Core Specification, Vol 3, Part G, 3.3.3.5.
import { bytesOf, hexNumber } from './bytes.ts';

/** A value as people read it. One with a `number` can be plotted. */
export interface Reading {
  text: string;
  number?: number;
  unit?: string;
  detail?: string;
}

export interface PresentationFormat {
  /** Such as `uint16` or `utf8s`. */
  type: string;
  exponent: number;
  unit: string;
}

/** By their assigned numbers, from 1. */
const TYPES = `boolean uint2 uint4 uint8 uint12 uint16 uint24 uint32 uint48 uint64 uint128
  sint8 sint12 sint16 sint24 sint32 sint48 sint64 sint128
  float32 float64 medfloat16 medfloat32 duint16 utf8s utf16s struct`.split(/\s+/);

// prettier-ignore
const UNITS: Record<number, string> = {
  0x2700: '', 0x2701: 'm', 0x2702: 'kg', 0x2703: 's', 0x2704: 'A', 0x2705: 'K', 0x2706: 'mol', 0x2707: 'cd',
  0x2710: 'm²', 0x2711: 'm³', 0x2712: 'm/s', 0x2713: 'm/s²', 0x2720: 'rad', 0x2722: 'Hz', 0x2723: 'N',
  0x2724: 'Pa', 0x2725: 'J', 0x2726: 'W', 0x2727: 'C', 0x2728: 'V', 0x2729: 'F', 0x272a: 'Ω', 0x272d: 'T',
  0x272f: '°C', 0x2730: 'lm', 0x2731: 'lx', 0x2760: 'min', 0x2761: 'h', 0x2762: 'd', 0x2763: '°', 0x2767: 'L',
  0x2780: 'bar', 0x2781: 'mmHg', 0x27a6: 'km/h', 0x27a7: 'mph', 0x27a8: 'rpm', 0x27ac: '°F', 0x27ad: '%',
  0x27ae: '‰', 0x27af: 'bpm', 0x27b0: 'Ah', 0x27c3: 'dB', 0x27c4: 'ppm', 0x27c5: 'ppb',
};

/** The five mantissas around the largest one are not numbers. */
const MEDFLOAT_SPECIALS = [Infinity, NaN, NaN, NaN, -Infinity];

export function parseFormat(value: DataView): PresentationFormat | undefined {
  if (value.byteLength < 7) return undefined;
  const type = TYPES[value.getUint8(0) - 1];
  const unit = value.getUint16(2, true);
  // Firmware often leaves the unit at zero to mean none.
  const symbol = unit === 0 ? '' : (UNITS[unit] ?? `(unit ${hexNumber(unit)})`);
  return type ? { type, exponent: value.getInt8(1), unit: symbol } : undefined;
}

/** Reads the start of a value. Gives nothing if that is too short, or of a type without a plain form. */
export function present(value: DataView, { type, exponent, unit }: PresentationFormat): Reading | undefined {
  const bytes = bytesOf(value);
  if (type === 'utf8s' || type === 'utf16s') {
    return {
      text: new TextDecoder(type === 'utf8s' ? 'utf-8' : 'utf-16le').decode(bytes).replace(/\0+$/, ''),
    };
  }
  const [, family, width] =
    /^(uint|sint|float|medfloat)(\d+)$/.exec(type === 'boolean' ? 'uint1' : type) ?? [];
  const bits = Number(width);
  if (!family || bytes.length < bits / 8) return undefined;
  const raw = BigInt.asUintN(
    bits,
    bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n),
  );

  const reading = (number: number, text = String(number)): Reading =>
    Number.isNaN(number) ? { text: 'Not a number' } : { text: `${text} ${unit}`.trim(), number, unit };
  if (type === 'boolean') return { text: String(raw === 1n), number: Number(raw) };
  if (type === 'float32') return reading(Number(value.getFloat32(0, true).toPrecision(7)));
  if (type === 'float64') return reading(value.getFloat64(0, true));
  if (family === 'medfloat') return reading(medfloat(raw, bits));
  // The exponent applies to integers alone.
  const text = scale(family === 'sint' ? BigInt.asIntN(bits, raw) : raw, exponent);
  return reading(Number(text), text);
}

/** IEEE 11073: a signed power of ten in the top quarter of the bits, and a signed mantissa in the rest. */
function medfloat(raw: bigint, bits: number): number {
  const mantissaBits = (bits * 3) / 4;
  const special = MEDFLOAT_SPECIALS[Number(raw) - (2 ** (mantissaBits - 1) - 2)];
  const exponent = BigInt.asIntN(bits / 4, raw >> BigInt(mantissaBits));
  return special ?? Number(scale(BigInt.asIntN(mantissaBits, raw), Number(exponent)));
}

/** Moves the decimal point in the digits themselves, so that nothing is rounded. */
function scale(integer: bigint, exponent: number): string {
  if (exponent >= 0) return String(integer * 10n ** BigInt(exponent));
  const digits = String(integer < 0n ? -integer : integer).padStart(1 - exponent, '0');
  return `${integer < 0n ? '-' : ''}${digits.slice(0, exponent)}.${digits.slice(exponent)}`;
}
