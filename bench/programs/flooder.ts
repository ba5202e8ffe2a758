// A satellite whose controller reports far more advertisements than the air could carry, each from a new private address.
import { startSatellite } from 'gattway/server';
import { createSimulator } from 'gattway/simulator';
import { serveParent } from '../calls.ts';

const TICK_MS = 10;
/** An LE Advertising Report without data. The address is bytes 7 to 12. */
const REPORT = Buffer.from('043e0c0201000100000000004000c0', 'hex');

const simulator = createSimulator({ devices: [] });
let transport, timer;
let sent = 0;

function report() {
  const packet = Buffer.from(REPORT);
  packet.writeUInt32LE(sent++, 7);
  return packet;
}

serveParent({
  async join(url, key) {
    await startSatellite({
      url,
      key,
      radio: { openTransport: () => (transport = simulator.openTransport()) },
    });
  },

  start(perSecond) {
    if (!simulator.scanning) throw new Error('The satellite was not asked to scan');
    const [start, before] = [performance.now(), sent];
    timer = setInterval(() => {
      const length = Math.round(((performance.now() - start) * perSecond) / 1000) - (sent - before);
      transport.push(Buffer.concat(Array.from({ length }, report)));
    }, TICK_MS);
  },

  stop: () => clearInterval(timer),
});
