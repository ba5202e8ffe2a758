// The polyfill's end of `gattway.v1.msgpack`, which has only plain types. msgpackr would be a quarter of the
// script, and its reader holds a `new Function`.
import { asBatch, checkNesting, type Message } from '@gattway/protocol';

export const SUBPROTOCOL = 'gattway.v1.msgpack';

const utf8 = new TextEncoder();
const fromUtf8 = new TextDecoder('utf-8', { ignoreBOM: true });
/** A short ASCII string is read faster without `TextDecoder`. */
const SHORT_STRING = 32;

/** Throws unless the frame is one whole value. Bytes in the result are views of the frame. */
export function decode(frame: Uint8Array): unknown[] {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  let position = 0;

  /** Steps over `size` bytes, and returns where they start. */
  function take(size: number): number {
    if ((position += size) > frame.length) throw new RangeError('The frame is cut short.');
    return position - size;
  }

  function readInteger(size: number, isSigned = false): number {
    const start = take(size);
    let value = isSigned ? view.getInt8(start) : view.getUint8(start);
    for (let i = start + 1; i < position; i++) value = value * 256 + view.getUint8(i);
    return value;
  }

  function readString(size: number): string {
    const start = take(size);
    let text = '';
    for (let i = start; i < position; i++) {
      const byte = view.getUint8(i);
      if (byte > 0x7f || size > SHORT_STRING) return fromUtf8.decode(frame.subarray(start, position));
      text += String.fromCharCode(byte);
    }
    return text;
  }

  function readArray(count: number, depth: number): unknown[] {
    checkNesting(depth);
    const items = [];
    while (count--) items.push(read(depth));
    return items;
  }

  function readMap(count: number, depth: number): object {
    checkNesting(depth);
    const members: Record<string, unknown> = {};
    while (count--) {
      const name = String(read(depth));
      const member = read(depth);
      if (name !== '__proto__') members[name] = member;
    }
    return members;
  }

  function read(depth: number): unknown {
    const type = readInteger(1);
    if (type < 0x80) return type;
    if (type < 0x90) return readMap(type - 0x80, depth + 1);
    if (type < 0xa0) return readArray(type - 0x90, depth + 1);
    if (type < 0xc0) return readString(type - 0xa0);
    if (type >= 0xe0) return type - 0x100;
    if (type === 0xc0) return null;
    if (type === 0xc2 || type === 0xc3) return type === 0xc3;
    if (type >= 0xc4 && type <= 0xc6) return frame.subarray(take(readInteger(1 << (type - 0xc4))), position);
    if (type === 0xca) return view.getFloat32(take(4));
    if (type === 0xcb) return view.getFloat64(take(8));
    if (type >= 0xcc && type <= 0xd3) return readInteger(1 << (type & 3), type >= 0xd0);
    if (type >= 0xd9 && type <= 0xdb) return readString(readInteger(1 << (type - 0xd9)));
    if (type >= 0xdc) return (type < 0xde ? readArray : readMap)(readInteger(2 << (type & 1)), depth + 1);
    throw new RangeError('The frame uses an extension type.');
  }

  const content = read(0);
  if (position < frame.length) throw new RangeError('The frame is not one whole value.');
  return asBatch(content);
}

export function encode(messages: Message | Message[]): Uint8Array<ArrayBuffer> {
  const out: number[] = [];
  write(out, messages);
  return new Uint8Array(out);
}

function write(out: number[], value: unknown): void {
  if (value === null) {
    out.push(0xc0);
  } else if (typeof value === 'boolean') {
    out.push(value ? 0xc3 : 0xc2);
  } else if (typeof value === 'number') {
    writeNumber(out, value);
  } else if (typeof value === 'string') {
    writeString(out, value);
  } else if (value instanceof Uint8Array) {
    writeHeader(out, value.length, 0xc5);
    for (const byte of value) out.push(byte);
  } else if (Array.isArray(value)) {
    writeHeader(out, value.length, 0xdc, 0x90, 16);
    for (const item of value) write(out, item);
  } else {
    const members = Object.entries(value as object).filter(([, member]) => member !== undefined);
    writeHeader(out, members.length, 0xde, 0x80, 16);
    for (const [name, member] of members) {
      writeString(out, name);
      write(out, member);
    }
  }
}

/** `size` inside `fixType` if it is below `fixLimit`; else after `type16`, or the 32-bit type that follows it. */
function writeHeader(out: number[], size: number, type16: number, fixType = 0, fixLimit = 0): void {
  if (size < fixLimit) out.push(fixType | size);
  else if (size <= 0xffff) out.push(type16, size >> 8, size & 0xff);
  else out.push(type16 + 1, size >>> 24, (size >> 16) & 0xff, (size >> 8) & 0xff, size & 0xff);
}

function writeNumber(out: number[], value: number): void {
  if (Object.is(value, value >>> 0)) return writeHeader(out, value, 0xcd, 0, 0x80);
  const double = new DataView(new ArrayBuffer(8));
  double.setFloat64(0, value);
  out.push(0xcb, ...new Uint8Array(double.buffer));
}

function writeString(out: number[], text: string): void {
  // Nearly all are short ASCII names, for which TextEncoder is slow.
  const bytes = /^[ -~]*$/.test(text) ? undefined : utf8.encode(text);
  const { length } = bytes ?? text;
  writeHeader(out, length, 0xda, 0xa0, 32);
  for (let i = 0; i < length; i++) out.push(bytes?.[i] ?? text.charCodeAt(i));
}
