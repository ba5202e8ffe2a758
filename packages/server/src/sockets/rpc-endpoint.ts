import { refuse, type Admission, type Authority } from '@gattway/gateway';
import {
  CloseCode,
  GattwayError,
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

    async greet(visitor, frame) {
      const codec = codecOf(visitor);
      const [first, ...rest] = codec.decode(frame);
      const hello = parseMessage(first);
      if (!('method' in hello) || hello.method !== 'session.hello' || hello.id === undefined || rest.length) {
        throw new GattwayError('HelloRequired', 'The first frame must be a session.hello request, alone.');
      }
      const { token, ...params } = validate(REQUEST_PARAMS['session.hello'], hello.params);
      const claims = await visitor.verify(token);
      const { socket, origin } = visitor;
      await admit({ socket, codec, hello: { id: hello.id, params }, origin, claims, authority });
    },

    refuse(visitor, error, frame) {
      const codec = codecOf(visitor);
      if (frame !== undefined) return refuse(visitor.socket, codec, requestIdOf(codec, frame), error);
      visitor.socket.send(codec.encode(notification('session.ended', { error: error.toWire() })));
      visitor.socket.close(CloseCode.ended);
    },
  };
}

export function codecOf({ subprotocol }: { subprotocol: string }): Codec {
  return subprotocol === jsonCodec.subprotocol ? jsonCodec : msgpackCodec;
}

function requestIdOf(codec: Codec, frame: Frame): RequestId | null {
  try {
    return parseMessage(codec.decode(frame)[0]).id ?? null;
  } catch {
    return null;
  }
}
