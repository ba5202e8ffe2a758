// Web IDL's conversions, from whatever a page passes.
import { Refusal } from './operation.ts';

export type Dictionary = Record<string, unknown>;

export function toDictionary(value: unknown, type: string): Dictionary {
  if (value == null) return {};
  if (Object(value) !== value) throw new Refusal(`The provided value is not of type '${type}'.`);
  return value as Dictionary;
}

export function toSequence<Item>(value: unknown, convert: (item: unknown) => Item): Item[] {
  if (Object(value) !== value || !(Symbol.iterator in (value as object))) {
    throw new Refusal('The provided value cannot be converted to a sequence.');
  }
  return Array.from(value as Iterable<unknown>, (item) => convert(item));
}

export function optional<Result>(value: unknown, convert: (value: unknown) => Result): Result | undefined {
  return value === undefined ? undefined : convert(value);
}

export function toDOMString(value: unknown): string {
  return `${value as string}`;
}

export function toUnsignedShort(value: unknown): number {
  return Number(value) & 0xffff;
}

export function toByte(value: unknown): number {
  return (Number(value) << 24) >> 24;
}

export function enforceRange(value: unknown, type: 'unsigned short' | 'unsigned long'): number {
  const number = Math.trunc(Number(value));
  if (number >= 0 && number <= (type === 'unsigned short' ? 0xffff : 0xffffffff)) return number >>> 0;
  throw new Refusal(`Value is outside the '${type}' value range.`);
}

/** Copies a BufferSource, from this frame or another. A detached one holds no bytes. */
export function copyBytes(source: unknown): Uint8Array<ArrayBuffer> {
  const isView = ArrayBuffer.isView(source);
  if (!isView && Object.prototype.toString.call(source) !== '[object ArrayBuffer]') {
    throw new Refusal("parameter 1 is not of type 'ArrayBuffer'.");
  }
  const buffer = isView ? source.buffer : (source as ArrayBuffer);
  if (buffer.byteLength === 0) return new Uint8Array();
  return (
    isView ? new Uint8Array(buffer, source.byteOffset, source.byteLength) : new Uint8Array(buffer)
  ).slice();
}

/** Pages read `view.buffer`, so it holds these bytes and no others. */
export function toDataView(bytes: Uint8Array): DataView {
  return new DataView(new Uint8Array(bytes).buffer);
}
