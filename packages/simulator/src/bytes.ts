/** Bytes, or text to be encoded as UTF-8. */
export type Bytes = Uint8Array | readonly number[] | string;

/** Always a copy, so the caller may reuse its buffer. */
export function toBuffer(value: Bytes): Buffer {
  if (typeof value === 'string') return Buffer.from(value);
  if (value instanceof Uint8Array) return Buffer.from(value);
  const list: unknown = value;
  if (Array.isArray(list) && list.every((byte) => Number.isInteger(byte) && byte >= 0 && byte <= 255)) {
    return Buffer.from(value);
  }
  throw new TypeError('Expected a string, a Uint8Array or an array of integers from 0 to 255');
}

export type Field = number | Uint8Array | readonly number[];

/** Joins fields; a number is one byte. */
export function pack(...fields: Field[]): Buffer {
  return Buffer.from(fields.flatMap((field) => (typeof field === 'number' ? field : [...field])));
}

export function u16(value: number): number[] {
  return [value & 0xff, (value >> 8) & 0xff];
}

export function u32(value: number): number[] {
  return [...u16(value), ...u16(value >>> 16)];
}

export function hex(value: number, digits = 4): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}
