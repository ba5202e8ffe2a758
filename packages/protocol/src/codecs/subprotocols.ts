import type { Codec } from './codec.ts';
import { jsonCodec } from './json-codec.ts';
import { msgpackCodec } from './msgpack-codec.ts';

/** The codec of a WebSocket that has agreed on this subprotocol. */
export function codecFor(subprotocol: string): Codec {
  return subprotocol === jsonCodec.subprotocol ? jsonCodec : msgpackCodec;
}
