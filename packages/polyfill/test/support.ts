import { onTestFinished } from 'vitest';
import { startRelay } from '../../../fixtures/relay.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { createBluetooth } from '../src/index.ts';

export const SERVICE = 0xaa00;
export const OTHER_SERVICE = 0xbb00;
/** Reads, takes both kinds of write, and notifies. */
export const DATA = 0xaa01;

/** A device whose service holds DATA and `characteristics`. */
export function gadget({ characteristics = [], services = [], advertising, ...rest } = {}) {
  const data = {
    uuid: DATA,
    properties: ['read', 'write', 'writeWithoutResponse', 'notify'],
    value: [1, 2, 3],
    descriptors: [{ uuid: 0x2901, value: 'Data' }],
  };
  return {
    name: 'Gadget',
    advertising: { services: [SERVICE], interval: 20, ...advertising },
    services: [
      { uuid: SERVICE, characteristics: [data, ...characteristics] },
      { uuid: OTHER_SERVICE, characteristics: [{ uuid: 0xbb01, value: [9] }] },
      ...services,
    ],
    ...rest,
  };
}

/** A client that is closed when the test ends. */
export function open(options) {
  const bluetooth = createBluetooth(options);
  onTestFinished(() => bluetooth.gattway.close());
  return bluetooth;
}

/** The whole stack, and a client that reaches it through a relay. `token` holds the token's options. */
export async function start({ devices = [gadget()], token, client, roundTripMs, ...stackOptions } = {}) {
  const stack = await startStack({ devices, ...stackOptions });
  const relay = await startRelay(stack.url, { roundTripMs });
  onTestFinished(() => relay.close());
  const source = typeof token === 'function' ? () => token(stack) : await stack.token(token);
  const bluetooth = open({ url: relay.url, token: source, ...client });
  return { stack, relay, bluetooth, token: source, peripheral: stack.simulator.devices[0] };
}

export function request(bluetooth, options) {
  return bluetooth.requestDevice({ filters: [{ services: [SERVICE] }], ...options });
}

export async function connect(device) {
  await device.gatt.connect();
  const service = await device.gatt.getPrimaryService(SERVICE);
  return { device, gatt: device.gatt, service, data: await service.getCharacteristic(DATA) };
}

/** As `start`, and connected. `remote` is the device's own end of `data`. */
export async function startConnected({ options, ...rest } = {}) {
  const started = await start(rest);
  const connected = await connect(await request(started.bluetooth, options));
  return { ...started, ...connected, remote: started.peripheral.characteristic(DATA) };
}

export function bytesOf(view) {
  return [...new Uint8Array(view.buffer)];
}

/** A list that fills with what `read` makes of each event. */
export function record(target, type, read = (event) => event) {
  const events = [];
  target.addEventListener(type, (event) => events.push(read(event)));
  return events;
}

export function recordValues(characteristic) {
  return record(characteristic, 'characteristicvaluechanged', ({ target }) => bytesOf(target.value));
}

export function recordStates({ gattway }) {
  return record(gattway, 'statechange', () => gattway.state);
}

export function next(target, type) {
  return new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));
}

/** "Name: message" of a promise's rejection, or "resolved". */
export function outcome(promise) {
  return promise.then(
    () => 'resolved',
    (error) => `${error.name}: ${error.message}`,
  );
}

export const range = (length) => Array.from({ length }, (_, index) => index);
export const numbered = (index) => Uint8Array.of(index >> 8, index & 0xff);
export const numberOf = (bytes) => (bytes[0] << 8) | bytes[1];
export const never = () => new Promise(() => {});
