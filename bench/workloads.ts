// What is timed. It is plain Web Bluetooth, and every contender runs the same code.
import SecureDfu from 'web-bluetooth-dfu';
import { NAME, readStamp, SERVICE, SINK, stamp, STREAM, TRIGGER, VALUE, VALUE_BYTES } from './profile.ts';
import { median } from './statistics.ts';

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
async function connected(bluetooth, work, name = NAME) {
  const { gatt } = await choose(bluetooth, name, SERVICE);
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

/** Asks for `count` values, and resolves with their rate over the second half. Rejects if one is lost or out of order. */
function receive({ stream, trigger }, count, bytes = VALUE_BYTES) {
  let listener;
  return new Promise((resolve, reject) => {
    const half = count >> 1;
    let [next, halfTime] = [0, 0];
    listener = ({ target }) => {
      if (readStamp(target.value).number !== next++) reject(new Error(`Value ${next - 1} did not come`));
      else if (target.value.byteLength !== bytes) reject(new Error('A value was cut short'));
      else if (next === half) halfTime = performance.now();
      else if (next === count) resolve((1000 * (count - half)) / (performance.now() - halfTime));
    };
    stream.addEventListener('characteristicvaluechanged', listener);
    trigger.writeValueWithoutResponse(stamp(count, 0, bytes)).catch(reject);
  }).finally(() => stream.removeEventListener('characteristicvaluechanged', listener));
}

export const WORKLOADS = {
  connect: (bluetooth, name) => connected(bluetooth, ({ setUpMs }) => ({ ms: setUpMs }), name),

  async firstRead(bluetooth, name, serviceUuid, uuid) {
    const { gatt } = await choose(bluetooth, name, serviceUuid);
    const service = await (await gatt.connect()).getPrimaryService(serviceUuid);
    await (await service.getCharacteristic(uuid)).readValue();
    gatt.disconnect();
  },

  read: (bluetooth, count) =>
    connected(bluetooth, ({ value }) =>
      medianTime(count, async () => {
        if ((await value.readValue()).byteLength !== VALUE_BYTES) throw new Error('A read was cut short');
      }),
    ),

  /** Stops at `most` writes or after `ms`. The device does the timing. */
  write: (bluetooth, most, ms, bytes) =>
    connected(bluetooth, async ({ sink, value }) => {
      let count = 0;
      for (const end = performance.now() + ms; count < most && performance.now() < end; count++) {
        await sink.writeValueWithoutResponse(stamp(count, 0, bytes));
      }
      // A read is answered only after the writes before it, which noble would drop on a disconnect.
      await value.readValue();
      return count;
    }),

  stream: (bluetooth, count) => connected(bluetooth, (link) => timed(() => receive(link, count))),

  sustainedStream: (bluetooth, count, bytes) => connected(bluetooth, (link) => receive(link, count, bytes)),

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
