// Many client sessions in one Node process.
import { setTimeout as sleep } from 'node:timers/promises';
import { createBluetooth } from 'gattway';
import { listenBare } from '../bare-listener.ts';
import { serveParent } from '../calls.ts';
import { NAME, readStamp, SERVICE, STREAM } from '../profile.ts';
import { quantile, wallClock } from '../statistics.ts';

const AT_ONCE = 50;
const PATIENCE_MS = 20_000;

const clients = [];
const bareSockets = [];
let latencies = [];
let expected = [];

async function inGroups(items, action) {
  for (let start = 0; start < items.length; start += AT_ONCE) {
    await Promise.all(items.slice(start, start + AT_ONCE).map((item, index) => action(item, start + index)));
  }
}

function hear(listener, value) {
  const { number, time } = readStamp(value);
  if (number !== (expected[listener] ?? 0)) return;
  expected[listener] = number + 1;
  latencies.push(wallClock() - time);
}

async function subscribe(bluetooth, index) {
  const [{ gatt }] = await bluetooth.getDevices();
  const stream = await (await (await gatt.connect()).getPrimaryService(SERVICE)).getCharacteristic(STREAM);
  stream.addEventListener('characteristicvaluechanged', () => hear(index, stream.value));
  await stream.startNotifications();
}

serveParent({
  /** Opens `count` more sessions of the real client. */
  open: (url, token, count) =>
    inGroups(Array.from({ length: count }), async () => {
      const bluetooth = createBluetooth({ url, token });
      clients.push(bluetooth);
      await bluetooth.getDevices();
    }),

  /** How many sessions are still attached. */
  attached: () => clients.filter(({ gattway }) => gattway.state === 'connected').length,

  cpuMs() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  },

  close: () => clients.splice(0).forEach(({ gattway }) => gattway.close()),

  /** The token has a subject, so the first session's choice is a grant for all. */
  async subscribe() {
    await clients[0].requestDevice({ filters: [{ name: NAME }], optionalServices: [SERVICE] });
    await inGroups(clients, subscribe);
  },

  /** Opens `count` subscribed sessions that do without the polyfill, on the grant that `subscribe` made. */
  subscribeBare: (url, token, count) =>
    inGroups(Array.from({ length: count }), async (_, index) => {
      bareSockets.push(await listenBare(url, token, (value) => hear(index, value)));
    }),

  /** Waits until every session has `count` values in order, and then counts from zero again. */
  async collect(count) {
    const due = count * (clients.length + bareSockets.length);
    for (const end = Date.now() + PATIENCE_MS; latencies.length < due && Date.now() < end;) await sleep(20);
    const taken = latencies;
    latencies = [];
    expected = [];
    return { lost: due - taken.length, p50: quantile(taken, 0.5), p99: quantile(taken, 0.99) };
  },
});
