import { checkNesting } from './codec.ts';
import { GattwayError } from '../errors.ts';

/**
 * Walks a frame without building anything, and throws unless it is one whole value of plain MessagePack.
 * msgpackr has no switch for its extensions (records, references, typed values) and no limit on depth.
 */
export function checkPlainMsgpack(frame: Uint8Array): void {
  let position = 0;

  function readNumber(size: number): number {
    let value = 0;
    while (size--) value = value * 256 + (frame[position++] ?? refuse('is cut short'));
    return value;
  }

  function skipValues(count: number, depth: number): void {
    checkNesting(depth);
    while (count--) {
      const type = readNumber(1);
      let length = 0;
      if (type < 0x80 || type >= 0xe0 || type === 0xc0 || type === 0xc2 || type === 0xc3) continue;
      if (type < 0x90) skipValues((type - 0x80) * 2, depth + 1);
      else if (type < 0xa0) skipValues(type - 0x90, depth + 1);
      else if (type < 0xc0) length = type - 0xa0;
      else if (type >= 0xc4 && type <= 0xc6) length = readNumber(1 << (type - 0xc4));
      else if (type === 0xca || type === 0xcb) length = 4 << (type - 0xca);
      else if (type >= 0xcc && type <= 0xd3) length = 1 << (type & 3);
      else if (type >= 0xd9 && type <= 0xdb) length = readNumber(1 << (type - 0xd9));
      else if (type === 0xdc || type === 0xdd) skipValues(readNumber(2 << (type & 1)), depth + 1);
      else if (type === 0xde || type === 0xdf) skipValues(readNumber(2 << (type & 1)) * 2, depth + 1);
      else refuse('uses an extension type');
      position += length;
    }
  }

  skipValues(1, 0);
  if (position !== frame.length) refuse('is not one whole value');
}

function refuse(cause: string): never {
  throw new GattwayError('ParseError', `The MessagePack frame ${cause}.`);
}
