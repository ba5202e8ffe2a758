import { toBase64 } from '../base64.ts';
import { asBatch, checkNesting, type Codec } from './codec.ts';
import { GattwayError } from '../errors.ts';

// Reads the holder's member, because a Node Buffer's toJSON has already replaced `value`.
function bytesAsBase64(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  return original instanceof Uint8Array ? toBase64(original) : value;
}

function checkDepth(text: string): void {
  let depth = 0;
  let inString = false;
  for (let i = 0; i < text.length; i++) {
    const character = text[i];
    if (character === '"') inString = !inString;
    else if (inString) i += character === '\\' ? 1 : 0;
    else if (character === '[' || character === '{') checkNesting(++depth);
    else if (character === ']' || character === '}') depth--;
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new GattwayError('ParseError', 'The frame is not valid JSON.');
  }
}

export const jsonCodec: Codec = {
  subprotocol: 'gattway.v1.json',
  encode: (messages) => JSON.stringify(messages, bytesAsBase64),
  decode(frame) {
    const text = typeof frame === 'string' ? frame : new TextDecoder().decode(frame);
    checkDepth(text);
    return asBatch(parse(text));
  },
};
