// The polyfill's end of `gattway.v1.msgpack`. msgpackr reads, but its writer would be a sixth of the script,
// and a client sends only a few plain types.
import { asBatch, checkPlainMsgpack, type Message } from '@gattway/protocol';
import type { Unpackr as TypedUnpackr } from 'msgpackr';
import { Unpackr } from 'msgpackr/unpack';

export const SUBPROTOCOL = 'gattway.v1.msgpack';

// The subpath's own declarations do not resolve.
const unpackr = new (Unpackr as typeof TypedUnpackr)({ useRecords: false, int64AsType: 'number' });
const utf8 = new TextEncoder();

/** Bytes in the result are views of the frame. */
export function decode(frame: Uint8Array): unknown[] {
  checkPlainMsgpack(frame);
  return asBatch(unpackr.unpack(frame));
}

export function encode(messages: Message | Message[]): Uint8Array<ArrayBuffer> {
  const out: number[] = [];
  write(out, messages);
  return new Uint8Array(out);
}

function write(out: number[], value: unknown): void {
  if (typeof value === 'boolean') {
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
