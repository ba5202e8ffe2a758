// What is timed. It is plain Web Bluetooth, and every contender runs the same code.
import SecureDfu from 'web-bluetooth-dfu';
import { NAME, readStamp, SERVICE, SINK, stamp, STREAM, TRIGGER, VALUE, VALUE_BYTES } from './profile.ts';
import { median, wallClock } from './statistics.ts';

const chosen = new Map();

/** Choosing is not timed, and is done once. */
async function choose(bluetooth, name, service) {
  if (!chosen.has(bluetooth)) chosen.set(bluetooth, {});
  return (chosen.get(bluetooth)[name] ??= await bluetooth.requestDevice({
    filters: [{ name }],
    optionalServices: [service],
  }));
}

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function medianTime(count, work) {
  const times = [];
  for (let i = 0; i < count; i++) times.push(await timed(work));
  return { ms: median(times) };
}

/** Runs `work` on a new connection, and tells it how long the set-up took. */
async function connected(bluetooth, work) {
  const { gatt } = await choose(bluetooth, NAME, SERVICE);
  const start = performance.now();
  const service = await (await gatt.connect()).getPrimaryService(SERVICE);
  const value = await service.getCharacteristic(VALUE);
  const sink = await service.getCharacteristic(SINK);
  const stream = await service.getCharacteristic(STREAM);
  const trigger = await service.getCharacteristic(TRIGGER);
  await stream.startNotifications();
  try {
    return await work({ value, sink, stream, trigger, setUpMs: performance.now() - start });
  } finally {
    gatt.disconnect();
  }
}

/** Asks for `count` values, and resolves with the last. Rejects if one is lost or out of order. */
function receive({ stream, trigger }, count) {
  let listener;
  return new Promise((resolve, reject) => {
    let next = 0;
    listener = ({ target }) => {
      if (readStamp(target.value).number !== next++) reject(new Error(`Value ${next - 1} did not come`));
      else if (next === count) resolve();
    };
    stream.addEventListener('characteristicvaluechanged', listener);
    trigger.writeValueWithoutResponse(stamp(count)).catch(reject);
  }).finally(() => stream.removeEventListener('characteristicvaluechanged', listener));
}

export const WORKLOADS = {
  connect: (bluetooth) => connected(bluetooth, ({ setUpMs }) => ({ ms: setUpMs })),

  read: (bluetooth, count) =>
    connected(bluetooth, ({ value }) =>
      medianTime(count, async () => {
        if ((await value.readValue()).byteLength !== VALUE_BYTES) throw new Error('A read was cut short');
      }),
    ),

  /** Stops at `most` writes or after `ms`. The device does the timing. */
  write: (bluetooth, most, ms) =>
    connected(bluetooth, async ({ sink, value }) => {
      let count = 0;
      for (const end = performance.now() + ms; count < most && performance.now() < end; count++) {
        await sink.writeValueWithoutResponse(stamp(count, wallClock()));
      }
      // A read is answered only after the writes before it, which noble would drop on a disconnect.
      await value.readValue();
      return count;
    }),

  stream: (bluetooth, count) => connected(bluetooth, (link) => timed(() => receive(link, count))),

  loneValue: (bluetooth, count) => connected(bluetooth, (link) => medianTime(count, () => receive(link, 1))),

  /** From the connect until the target, having checked the image, hangs up. */
  async dfu(bluetooth, init, firmware) {
    const device = await choose(bluetooth, 'DfuTarg', '0000fe59-0000-1000-8000-00805f9b34fb');
    const [initBuffer, firmwareBuffer] = [init, firmware].map((bytes) => Uint8Array.from(bytes).buffer);
    return {
      ms: await timed(() => new SecureDfu(undefined, bluetooth).update(device, initBuffer, firmwareBuffer)),
    };
  },
};
