// Simulated controllers, each with the benchmark's device and a DFU target.
import { setTimeout as sleep } from 'node:timers/promises';
import { Channel, createSimulator, secureDfuTarget } from 'gattway/simulator';
import { LARGE, largeDevice } from '../../fixtures/large-device.ts';
import { serveParent } from '../calls.ts';
import { HASHED_NAME, NAME, readStamp, SERVICE, SINK, stamp, STREAM, TRIGGER, VALUE } from '../profile.ts';
import { wallClock } from '../statistics.ts';

/** For a host to hear that its link has ended. */
const SETTLE_MS = 20;
/** ATT's requests, each of which waits for its response. */
const REQUESTS = [0x02, 0x04, 0x06, 0x08, 0x0a, 0x0c, 0x0e, 0x10, 0x12, 0x16, 0x18, 0x20];
const READ_REQUEST = 0x0a;

const controllers = new Map();

/** The benchmark's service, on a device as large as a Thingy:52. */
function benchDevice(onArrival, options) {
  function burst(value, { device }) {
    const stream = device.characteristic(STREAM);
    const { number: count } = readStamp(value);
    for (let number = 0; number < count; number++) stream.notify(stamp(number, 0, value.length));
  }
  const characteristics = [
    { uuid: VALUE, value: stamp(0) },
    { uuid: SINK, properties: ['writeWithoutResponse'], onWrite: onArrival },
    { uuid: STREAM, properties: ['notify'] },
    { uuid: TRIGGER, properties: ['writeWithoutResponse'], onWrite: burst },
  ];
  return largeDevice({
    ...options,
    advertising: { interval: 20 },
    before: [{ uuid: SERVICE, characteristics }],
  });
}

serveParent({
  async start(options, beacons) {
    const arrivals = [];
    const images = [];
    const onArrival = (value) => void arrivals.push({ ...readStamp(value), arrivedAt: wallClock() });
    const devices = [
      benchDevice(onArrival, { name: NAME }),
      benchDevice(onArrival, { name: HASHED_NAME, hash: true }),
      secureDfuTarget({ restartDelay: 50, onImage: (image) => images.push([...image]) }),
      ...Array.from({ length: beacons }, (_, i) => ({ name: `Beacon ${i}` })),
    ];
    const simulator = createSimulator({ devices, ...options });
    const { url } = await simulator.listen();
    controllers.set(url, { simulator, arrivals, images, requests: [] });
    return url;
  },

  async untilIdle(url) {
    while (controllers.get(url).simulator.devices.some((device) => device.connected)) await sleep(5);
    await sleep(SETTLE_MS);
  },

  /** The writes since the last call, timed as they reached the device. */
  takeWrites(url) {
    const arrivals = controllers.get(url).arrivals.splice(0);
    const rateOf = (some) => (1000 * (some.length - 1)) / (some.at(-1).arrivedAt - some[0].arrivedAt);
    const secondHalf = arrivals.slice(arrivals.length >> 1);
    return {
      inOrder: arrivals.filter(({ number }, index) => number === index).length,
      overall: rateOf(arrivals),
      sustained: rateOf(secondHalf),
    };
  },

  addLargeDevice(url, options) {
    const { simulator, requests } = controllers.get(url);
    const device = simulator.add(largeDevice({ ...options, advertising: { interval: 20 } }));
    const { handle } = device.characteristic(LARGE.readable);
    device.intercept((channel, pdu) => {
      if (channel !== Channel.att || !REQUESTS.includes(pdu[0])) return;
      requests.push({ isTheRead: pdu[0] === READ_REQUEST && pdu.readUInt16LE(1) === handle });
    });
  },

  /** The requests to those devices since the last call, up to and with the read of their value. */
  takeExchanges(url) {
    const index = controllers
      .get(url)
      .requests.splice(0)
      .findIndex(({ isTheRead }) => isTheRead);
    if (index < 0) throw new Error('The read did not reach the device');
    return index + 1;
  },

  takeImage: (url) => controllers.get(url).images.pop(),

  /** Notifies at a steady rate. A value is stamped with the time at which it was due. */
  async notifySteadily(url, count, hertz) {
    const stream = controllers.get(url).simulator.device(NAME).characteristic(STREAM);
    const start = wallClock();
    for (let number = 0; number < count; number++) {
      const due = start + (1000 * number) / hertz;
      await sleep(Math.max(0, due - wallClock()));
      stream.notify(stamp(number, due));
    }
  },
});
