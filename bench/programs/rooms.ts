// Rooms that are out of each other's range, each with a controller and some sensors.
import { setTimeout as sleep } from 'node:timers/promises';
import { createSimulator } from 'gattway/simulator';
import { serveParent } from '../calls.ts';
import { SERVICE, stamp, STREAM } from '../profile.ts';
import { wallClock } from '../statistics.ts';

const sensors = [];

function sensor(number) {
  return {
    name: `Sensor ${number}`,
    address: `02:00:00:00:01:${number.toString(16).padStart(2, '0')}`,
    advertising: { interval: 100 },
    services: [{ uuid: SERVICE, characteristics: [{ uuid: STREAM, properties: ['notify'] }] }],
  };
}

serveParent({
  /** Gives the address of each room's controller. */
  async start(rooms, sensorsEach) {
    const urls = [];
    for (let room = 0; room < rooms; room++) {
      const devices = Array.from({ length: sensorsEach }, (_, index) => sensor(sensors.length + index));
      const simulator = createSimulator({ devices, profile: 'pi4', address: `02:00:00:00:02:${10 + room}` });
      sensors.push(...simulator.devices);
      urls.push((await simulator.listen()).url);
    }
    return urls;
  },

  /** The sensors take turns, so that no two values share a frame by design. */
  async notifySteadily(count, hertz) {
    const streams = sensors.map((device) => device.characteristic(STREAM));
    const start = wallClock();
    for (let number = 0; number < count; number++) {
      for (const [index, stream] of streams.entries()) {
        const due = start + (1000 * (number + index / streams.length)) / hertz;
        if (due > wallClock()) await sleep(due - wallClock());
        stream.notify(stamp(number, due));
      }
    }
  },
});
