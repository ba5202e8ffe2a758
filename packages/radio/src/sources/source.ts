import type { Duplex } from 'node:stream';
import { UnavailableError } from '../errors.ts';
import type { RadioLog } from '../options.ts';
import { parseAdapterAddress } from './adapter-address.ts';
import type { H4Source } from './h4-source.ts';
import { serialSource } from './serial.ts';
import { tcpSource } from './tcp.ts';
import { userChannelSource } from './user-channel.ts';

/** `hciN`, `hci:ADDRESS`, `bluez`, `serial:PATH`, `tcp://HOST:PORT`, or a function that opens a stream of H4 bytes. */
export type RadioSource = string | (() => Duplex | Promise<Duplex>);

/** `bluez`, `bluez:hciN` or `bluez:ADDRESS`, whose adapter it captures. */
export const BLUEZ_SOURCE = /^bluez(?::(hci\d+|[0-9A-Fa-f]{2}(?::[0-9A-Fa-f]{2}){5}))?$/;

export function resolveSource(source: RadioSource, log: RadioLog): H4Source {
  if (typeof source === 'function') return { open: () => source() };
  if (/^hci\d{1,4}$/.test(source)) return userChannelSource(source, log);
  if (source.startsWith('hci:')) return userChannelSource(parseAdapterAddress(source), log);
  if (source.startsWith('tcp://')) return tcpSource(source);
  if (source.startsWith('serial:')) return serialSource(source);
  throw new UnavailableError(
    `${JSON.stringify(source)} is not a radio. Use hciN (such as hci0), hci:ADDRESS, bluez, serial:PATH, tcp://HOST:PORT or virtual.`,
  );
}
