import { readJson, joinRequest, UPLINK_SUBPROTOCOL, type GatewayRegistry } from '@gattway/hub';
import { CloseCode } from '@gattway/protocol';
import type { Endpoint } from './socket-server.ts';

/** Where gateways join a hub. */
export function uplinkEndpoint(gateways: GatewayRegistry): Endpoint {
  return {
    subprotocols: [UPLINK_SUBPROTOCOL],
    async greet(pending, frame) {
      const { key, version } = readJson(joinRequest, frame);
      gateways.join(await pending.authenticate(() => gateways.identify(key)), pending.socket, version);
    },
    refuse({ socket }, error) {
      socket.send(JSON.stringify({ error: error.toWire() }));
      socket.close(CloseCode.ended);
    },
  };
}
