import { onTestFinished } from 'vitest';
import { openRadio } from '../../src/index.ts';

/** Short where a test waits for one to pass, and long where a loaded machine must meet it. */
export const QUICK = { reopen: 10, turn: 80, scanResponse: 5000, mtu: 5000 };

export const bytes = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
export const hexOf = (value) => Buffer.from(value).toString('hex');
export const u16 = (value) => [value & 0xff, value >> 8];
export const pattern = (length) => Uint8Array.from({ length }, (_, index) => (index * 7) % 251);

/** A radio that is closed when the test ends. */
export async function open(source, { deadlines, ...options } = {}) {
  const radio = await openRadio(source, { ...options, deadlines: { ...QUICK, ...deadlines } });
  onTestFinished(() => radio.close());
  return radio;
}

/** A link listener that writes down what it hears. */
export function recorder() {
  const events = [];
  const listener = {
    value: (handle, value) => events.push(['value', handle, hexOf(value)]),
    servicesChanged: () => events.push(['servicesChanged']),
    mtuChanged: (mtu) => events.push(['mtu', mtu]),
    closed: (reason) => events.push(['closed', reason]),
  };
  const of = (kind) => events.filter(([name]) => name === kind).map(([, ...rest]) => rest);
  return { events, listener, of };
}

export async function connect(radio, { address, addressType = 'public' }, signal = undefined) {
  const { listener, ...heard } = recorder();
  const link = await radio.connect(
    { address, addressType },
    listener,
    signal ?? new AbortController().signal,
  );
  return { link, ...heard };
}

export function collectAdvertisements(radio) {
  const heard = [];
  const stop = radio.scan((advertisement) => heard.push(advertisement));
  return { heard, stop };
}

export function collectStates(radio) {
  const states = [];
  radio.onStateChange((state) => states.push(state));
  return states;
}
