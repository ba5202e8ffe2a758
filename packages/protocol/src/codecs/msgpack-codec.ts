import { Packr, type Options } from 'msgpackr';
import { asBatch, type Codec } from './codec.ts';
import { GattwayError } from '../errors.ts';
import { checkPlainMsgpack } from './msgpack-guard.ts';

const packr = new Packr({
  useRecords: false,
  variableMapSize: true,
  int64AsType: 'number',
  // A value then neither keeps its whole frame alive nor exposes it through `.buffer`.
  copyBuffers: true,
  skipValues: [undefined],
} as Options);

function unpack(frame: Uint8Array): unknown {
  try {
    return packr.unpack(frame);
  } catch {
    throw new GattwayError('ParseError', 'The frame is not valid MessagePack.');
  }
}

export const msgpackCodec: Codec = {
  subprotocol: 'gattway.v1.msgpack',
  encode: (messages) => packr.pack(messages),
  decode(frame) {
    if (typeof frame === 'string')
      throw new GattwayError('ParseError', 'MessagePack travels in binary frames.');
    checkPlainMsgpack(frame);
    return asBatch(unpack(frame));
  },
};
