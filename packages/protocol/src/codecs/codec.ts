import { GattwayError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { Message } from '../rpc.ts';

/** The content of one WebSocket message: text or binary. */
export type Frame = string | Uint8Array;

export interface Codec {
  readonly subprotocol: string;
  encode(messages: Message | Message[]): Frame;
  /** The messages of a frame, not yet checked. Throws `ParseError`, `InvalidRequest` or `LimitExceeded`. */
  decode(frame: Frame): unknown[];
}

export function asBatch(content: unknown): unknown[] {
  if (!Array.isArray(content)) return [content];
  if (content.length === 0) throw new GattwayError('InvalidRequest', 'A batch cannot be empty.');
  if (content.length > LIMITS.batchLength) {
    throw new GattwayError('LimitExceeded', `A batch holds at most ${LIMITS.batchLength} messages.`);
  }
  return content;
}

export function checkNesting(depth: number): void {
  if (depth > LIMITS.nesting) {
    throw new GattwayError('LimitExceeded', `A frame nests at most ${LIMITS.nesting} levels deep.`);
  }
}
