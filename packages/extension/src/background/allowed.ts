// What passes between a page and the gateway. Whatever is not listed here, or added later, does not.
import {
  GattwayError,
  type Access,
  type ErrorReason,
  type GatewayNotification,
  type Method,
} from '@gattway/protocol';

/** `scan.start` also needs the user's consent. */
const METHODS = [
  'device.list',
  'device.forget',
  'watch.start',
  'watch.stop',
  'scan.start',
  'scan.stop',
  'gatt.connect',
  'gatt.discover',
  'gatt.disconnect',
  'gatt.read',
  'gatt.write',
  'gatt.subscribe',
  'gatt.unsubscribe',
  'gatt.writeReliably',
  'gatt.rssi',
  'gatt.link',
  'gatt.priority',
] as const satisfies Method[];

export const NOTIFICATIONS = [
  'device.changed',
  'device.forgotten',
  'advertisement',
  'scan.stopped',
  'gatt.services',
  'gatt.discovering',
  'gatt.value',
  'gatt.credit',
  'gatt.mtu',
  'gatt.disconnected',
] as const satisfies GatewayNotification[];

export type AllowedMethod = (typeof METHODS)[number];

export function isAllowed(method: string): method is AllowedMethod {
  return (METHODS as readonly string[]).includes(method);
}

/** The gateway's own texts for these may give its address, its name or a radio's. */
const PLAIN_TEXTS: Partial<Record<ErrorReason, string>> = {
  GatewayOffline: 'The Gattway extension cannot reach its gateway.',
  RadioUnavailable: "The gateway's Bluetooth adapter is not available.",
  ConnectFailed: 'The connection to the device failed.',
  InternalError: 'The gateway failed.',
};
const REFUSED = 'The Gattway extension has no gateway that accepts it. Its options say why.';

export function errorForPage(error: unknown): GattwayError {
  if (!(error instanceof GattwayError))
    return new GattwayError('InternalError', 'The Gattway extension failed.');
  const text = error.isTokenRefusal ? REFUSED : PLAIN_TEXTS[error.reason];
  return text ? new GattwayError(error.reason, text) : error;
}

/** The token is not the page's, so to the page a refused one is a gateway that is away, and may come back. */
export function endForPage(error: unknown): GattwayError {
  const shown = errorForPage(error);
  return shown.isTokenRefusal ? new GattwayError('GatewayOffline', shown.message) : shown;
}

/** The token's expiry would be the same on every site, and so identify the user. */
export function accessForPage({ readOnly, scan, exemptions }: Access): Access {
  return { expiresInMs: 0, readOnly, scan, exemptions };
}
