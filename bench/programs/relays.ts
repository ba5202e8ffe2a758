import { startRelay } from '../../fixtures/relay.ts';
import { serveParent } from '../calls.ts';

const relays = new Map();

serveParent({
  async start(target, roundTripMs) {
    const relay = await startRelay(target, { roundTripMs });
    relays.set(relay.url, relay);
    return relay.url;
  },
  bytes: (url) => relays.get(url).bytes.up + relays.get(url).bytes.down,
});
