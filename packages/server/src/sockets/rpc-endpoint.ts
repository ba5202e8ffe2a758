import { refuse, type Admission, type Authority } from '@gattway/gateway';
import {
  CloseCode,
  codecFor,
  GattwayError,
  idOfMalformedRequest,
  jsonCodec,
  msgpackCodec,
  notification,
  parseMessage,
  REQUEST_PARAMS,
  validate,
  type Codec,
  type Frame,
  type RequestId,
} from '@gattway/protocol';
import type { Endpoint } from './socket-server.ts';

const CODECS = [msgpackCodec, jsonCodec];

/** Gattway's own protocol: reads the hello, and hands the socket on with its verified claims. */
export function rpcEndpoint(authority: Authority, admit: (admission: Admission) => Promise<void>): Endpoint {
  return {
    subprotocols: CODECS.map((codec) => codec.subprotocol),
    defaultSubprotocol: jsonCodec.subprotocol,

    async greet(pending, frame) {
      const codec = codecFor(pending.subprotocol);
      const [first, ...rest] = codec.decode(frame);
      const hello = parseMessage(first);
      if (!('method' in hello) || hello.method !== 'session.hello' || hello.id === undefined || rest.length) {
        throw new GattwayError('HelloRequired', 'The first frame must be a session.hello request, alone.');
      }
      const { token, ...params } = validate(REQUEST_PARAMS['session.hello'], hello.params);
      const claims = await pending.verify(token, params.origin);
      const { socket } = pending;
      const origin = params.origin ?? pending.origin;
      await admit({ socket, codec, hello: { id: hello.id, params }, origin, claims, authority });
    },

    refuse(pending, error, frame) {
      const codec = codecFor(pending.subprotocol);
      if (frame !== undefined) return refuse(pending.socket, codec, requestIdOf(codec, frame), error);
      pending.socket.send(codec.encode(notification('session.ended', { error: error.toWire() })));
      pending.socket.close(CloseCode.ended);
    },
  };
}

function requestIdOf(codec: Codec, frame: Frame): RequestId | null {
  try {
    const [first] = codec.decode(frame);
    return idOfMalformedRequest(first) ?? parseMessage(first).id ?? null;
  } catch {
    return null;
  }
}
