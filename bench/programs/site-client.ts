// The real client in Node, at gateways that have satellites.
import { setTimeout as sleep } from 'node:timers/promises';
import { createBluetooth } from 'gattway';
import { serveParent } from '../calls.ts';
import { readStamp, SERVICE, STREAM } from '../profile.ts';
import { quantile, wallClock } from '../statistics.ts';
import { WORKLOADS } from '../workloads.ts';

const PATIENCE_MS = 5000;

const clients = new Map();
const latencies = [];

const openSession = (url, token) => createBluetooth({ url, token, choose: (candidates) => candidates[0] });

serveParent({
  open: (url, token) => void clients.set(url, openSession(url, token)),

  run: (url, workload, ...args) => WORKLOADS[workload](clients.get(url), ...args),

  /** Each sensor has a session of its own. */
  async subscribe(url, token, sensors) {
    for (let number = 0; number < sensors; number++) {
      const options = { filters: [{ name: `Sensor ${number}` }], optionalServices: [SERVICE] };
      const { gatt } = await openSession(url, token).requestDevice(options);
      const service = await (await gatt.connect()).getPrimaryService(SERVICE);
      const stream = await service.getCharacteristic(STREAM);
      let expected = 0;
      stream.addEventListener('characteristicvaluechanged', () => {
        const { number, time } = readStamp(stream.value);
        if (number !== expected) return;
        expected++;
        latencies.push(wallClock() - time);
      });
      await stream.startNotifications();
    }
  },

  /** Waits until `due` values have come in order. */
  async collect(due) {
    for (const end = Date.now() + PATIENCE_MS; latencies.length < due && Date.now() < end;) await sleep(20);
    return { lost: due - latencies.length, p99: quantile(latencies, 0.99) };
  },
});
