// Simulated controllers, each with the benchmark's device and a DFU target.
import { setTimeout as sleep } from 'node:timers/promises';
import { createSimulator, secureDfuTarget } from 'gattway/simulator';
import { serveParent } from '../calls.ts';
import { NAME, PACING, readStamp, SERVICE, SINK, stamp, STREAM, TRIGGER, VALUE } from '../profile.ts';
import { wallClock } from '../statistics.ts';

/** For a host to hear that its link has ended. */
const SETTLE_MS = 20;

const controllers = new Map();

function benchDevice(onArrival) {
  function burst(value, { device }) {
    const stream = device.characteristic(STREAM);
    const { number: count } = readStamp(value);
    for (let number = 0; number < count; number++) stream.notify(stamp(number));
  }
  const characteristics = [
    { uuid: VALUE, value: stamp(0) },
    { uuid: SINK, properties: ['writeWithoutResponse'], onWrite: onArrival },
    { uuid: STREAM, properties: ['notify'] },
    { uuid: TRIGGER, properties: ['writeWithoutResponse'], onWrite: burst },
  ];
  return { name: NAME, advertising: { interval: 20 }, services: [{ uuid: SERVICE, characteristics }] };
}

serveParent({
  async start(isPaced, beacons) {
    const arrivals = [];
    const images = [];
    const devices = [
      benchDevice((value) => void arrivals.push({ ...readStamp(value), arrivedAt: wallClock() })),
      secureDfuTarget({ restartDelay: 50, onImage: (image) => images.push([...image]) }),
      ...Array.from({ length: beacons }, (_, i) => ({ name: `Beacon ${i}` })),
    ];
    const simulator = createSimulator({ devices, pacing: isPaced && PACING });
    const { url } = await simulator.listen();
    controllers.set(url, { simulator, arrivals, images });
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
      oldestMs: secondHalf.reduce((oldest, { time, arrivedAt }) => Math.max(oldest, arrivedAt - time), 0),
    };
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
