// The GATT profile of the benchmark's device, which the controllers and the workloads share.
const uuid = (id) => `6a77000${id}-51c3-4e0b-9d1e-7a3f0b6e2c45`;

export const NAME = 'Bench';
/** The same device, with a Database Hash. */
export const HASHED_NAME = 'Hashed';
export const SERVICE = uuid(0);
/** Reads as VALUE_BYTES bytes. */
export const VALUE = uuid(1);
/** Takes stamped values without response, and notes when each arrives. */
export const SINK = uuid(2);
/** Notifies stamped values. */
export const STREAM = uuid(3);
/** A stamped value written here makes STREAM notify that number of values at once, each of the same length. */
export const TRIGGER = uuid(4);

export const VALUE_BYTES = 20;

export function stamp(number, time = 0, bytes = VALUE_BYTES) {
  const view = new DataView(new ArrayBuffer(bytes));
  view.setUint32(0, number);
  view.setFloat64(4, time);
  return new Uint8Array(view.buffer);
}

export function readStamp({ buffer, byteOffset }) {
  const view = new DataView(buffer, byteOffset);
  return { number: view.getUint32(0), time: view.getFloat64(4) };
}
