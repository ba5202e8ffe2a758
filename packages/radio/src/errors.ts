import { GattwayError, type RadioState } from '@gattway/protocol';

/** Why a radio cannot be opened, and how to mend it. For the operator. */
export class UnavailableError extends GattwayError {
  readonly state: RadioState;

  constructor(message: string, state: RadioState = 'absent') {
    super('RadioUnavailable', message);
    this.state = state;
  }
}

/** A device cannot be reached under the address that it was called under, but may be under another. */
export class WrongOwnAddress extends GattwayError {
  constructor(message: string) {
    super('ConnectFailed', message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function hex(code: number): string {
  return `0x${code.toString(16).padStart(2, '0')}`;
}

export function radioUnavailable(): GattwayError {
  return new GattwayError('RadioUnavailable', "The gateway's Bluetooth adapter is not available.");
}

export function connectCancelled(): GattwayError {
  return new GattwayError('Aborted', 'The connection attempt was cancelled.');
}

export function deviceIsAbsent(): GattwayError {
  return new GattwayError('ConnectFailed', 'The device did not answer. It may be off or out of range.');
}
