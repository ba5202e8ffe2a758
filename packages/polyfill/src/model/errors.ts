// The exceptions that a page sees: the specification's names, with Chrome's texts where Chrome has one.
import { GattwayError, type ErrorReason, type RadioState } from '@gattway/protocol';
import { exception } from '../idl/operation.ts';

type Failure = [name: string, message?: string];

const BLOCKLIST_LINK = 'https://goo.gl/4NeimX';
const NOT_AUTHORIZED: Failure = ['SecurityError', 'GATT operation not authorized.'];
const NOT_PAIRED = 'GATT Error: Not paired.';
const NOT_PERMITTED: Failure = ['NotSupportedError', 'GATT operation not permitted.'];
const NOT_SUPPORTED: Failure = ['NotSupportedError', 'GATT Error: Not supported.'];
const INVALID_LENGTH: Failure = ['InvalidModificationError', 'GATT Error: invalid attribute length.'];
const FAILED = 'GATT operation failed for unknown reason.';
const UNKNOWN = 'GATT Error Unknown.';

/** Any other reason is a NetworkError. Without a message here, the gateway's is used. */
const BY_REASON: Partial<Record<ErrorReason, Failure>> = {
  InvalidParams: ['TypeError'],
  TokenForbids: ['SecurityError'],
  Blocklisted: ['SecurityError'],
  DeviceNotGranted: NOT_AUTHORIZED,
  UnknownCandidate: ['NotFoundError', "User selected a device that doesn't exist anymore."],
  UnknownAttribute: ['InvalidStateError'],
  ConnectFailed: ['NetworkError', 'Connection Error: Connection attempt failed.'],
  BondedElsewhere: ['SecurityError'],
  ValueTooLong: ['InvalidModificationError'],
  NotSupported: NOT_SUPPORTED,
};

const BY_ATT_CODE: Record<number, Failure> = {
  0x01: ['InvalidStateError', FAILED],
  0x02: NOT_PERMITTED,
  0x03: NOT_PERMITTED,
  0x05: NOT_AUTHORIZED,
  0x06: NOT_SUPPORTED,
  0x08: NOT_AUTHORIZED,
  0x0c: NOT_AUTHORIZED,
  0x0d: INVALID_LENGTH,
  0x0f: ['SecurityError', NOT_PAIRED],
};

function attFailure(code: number, isWrite: boolean): Failure {
  if (isWrite && code === 0x0b) return INVALID_LENGTH;
  if (isWrite && code >= 0x80 && code <= 0x9f) return ['InvalidModificationError', UNKNOWN];
  return BY_ATT_CODE[code] ?? ['NotSupportedError', code <= 0x11 ? FAILED : UNKNOWN];
}

function failureOf(error: GattwayError, isWrite: boolean): Failure {
  if (error.reason === 'AttError') return attFailure(error.att ?? 0, isWrite);
  // Chrome's text alone would leave out the one thing that a user can act on.
  if (error.reason === 'PairingFailed') return ['SecurityError', `${NOT_PAIRED} ${error.message}`];
  return BY_REASON[error.reason] ?? [error.isTokenRefusal ? 'SecurityError' : 'NetworkError'];
}

/** Translates an error from the gateway, which becomes the `cause`. Any other error is returned as it is. */
export function toException(error: unknown, isWrite = false): Error {
  if (!(error instanceof GattwayError)) return error as Error;
  const [name, message = error.message] = failureOf(error, isWrite);
  return exception(name, message, error);
}

export function rethrow(error: unknown): never {
  throw toException(error);
}

/** What a call was about to do, in the words of Chrome's message. */
export type Activity =
  `retrieve ${'services' | 'characteristics' | 'descriptors'}` | 'perform GATT operations';

export function disconnectedMessage(activity: Activity): string {
  return `GATT Server is disconnected. Cannot ${activity}. (Re)connect first with \`device.gatt.connect\`.`;
}

export function notSupported(): Error {
  return exception(NOT_SUPPORTED[0], NOT_SUPPORTED[1] as string);
}

export function blocklisted(method: string, what: string): Error {
  return exception('SecurityError', `${method} called ${what}. ${BLOCKLIST_LINK}`);
}

export function blocklistedFilter(method: string): Error {
  return blocklisted(`${method}()`, 'with a filter containing a blocklisted UUID or manufacturer data');
}

export function serviceNotAllowed(which: 'any' | 'the'): Error {
  return exception(
    'SecurityError',
    `Origin is not allowed to access ${which} service. Tip: Add the service UUID to 'optionalServices' ` +
      'in requestDevice() options. https://goo.gl/HxfxSQ',
  );
}

export function radioUnusable(radio: Exclude<RadioState, 'ready'>): Error {
  const messages = {
    off: "The gateway's Bluetooth adapter is turned off.",
    absent: 'Bluetooth adapter not available.',
    unsupported: 'Bluetooth Low Energy not available.',
  };
  return exception('NotFoundError', messages[radio]);
}
