import { WorkQueue, type Admission, type Authority, type Logger } from '@gattway/gateway';
import { CloseCode, GattwayError, validate, type Frame } from '@gattway/protocol';
import { LRUCache } from 'lru-cache';
import type { Endpoint } from '../sockets/socket-server.ts';
import { PARAMS, decodeRequest, encodeFailure, type Request } from './messages.ts';
import { Translator } from './translator.ts';

export const GATT_IP_PATH = '/gatt-ip';
const REMEMBERED_TENANTS = 1024;

/** Blueapp's protocol. Its `opn` carries the token, and takes the place of the hello. */
export function gattIpEndpoint(
  authority: Authority,
  admit: (admission: Admission) => Promise<void>,
  log: Logger,
): Endpoint {
  // Some requests are answered without the gateway, so they need turns of their own.
  const queues = new LRUCache<string, WorkQueue>({
    max: REMEMBERED_TENANTS,
    memoMethod: () => new WorkQueue(log),
  });
  return {
    subprotocols: [],

    async greet(pending, frame) {
      const opening = decodeRequest(frame);
      if (opening.method !== 'opn') throw new GattwayError('HelloRequired', 'Send opn with a token first.');
      const claims = await pending.verify(validate(PARAMS.open, opening.params).dat);
      if (!claims.scan) {
        throw new GattwayError('TokenForbids', 'GATT-IP has no chooser, so its token must allow scanning.');
      }
      const { inner, helloId } = new Translator(pending.socket, opening, queues.memo(claims.tenantId), log);
      const hello = { id: helloId, params: { batch: true } };
      await admit({ socket: inner, codec: inner.codec, hello, origin: pending.origin, claims, authority });
    },

    refuse({ socket }, error, frame) {
      socket.send(encodeFailure(requestIn(frame), error));
      socket.close(CloseCode.ended);
    },
  };
}

function requestIn(frame: Frame = ''): Request {
  try {
    return decodeRequest(frame);
  } catch {
    return {};
  }
}
