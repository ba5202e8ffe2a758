import { readJson } from '@gattway/hub';
import {
  hello,
  refuseSatellite,
  SATELLITE_SUBPROTOCOL,
  type SatelliteRegistry,
} from '@gattway/satellite/gateway';
import type { Endpoint } from './socket-server.ts';

/** Where satellites join a gateway. */
export function satelliteEndpoint(satellites: SatelliteRegistry): Endpoint {
  return {
    subprotocols: [SATELLITE_SUBPROTOCOL],
    async greet(pending, frame) {
      const request = readJson(hello, frame);
      const satellite = await pending.authenticate(() => satellites.identify(request.key));
      satellites.admit(satellite, pending.socket, request);
    },
    refuse: ({ socket }, error) => refuseSatellite(socket, error),
  };
}
