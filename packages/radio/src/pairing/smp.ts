// The messages of the Security Manager Protocol (Core Vol 3, Part H, 3).
import { GattwayError } from '@gattway/protocol';
import { hex } from '../errors.ts';

export const Code = {
  request: 0x01,
  response: 0x02,
  confirm: 0x03,
  random: 0x04,
  failed: 0x05,
  longTermKey: 0x06,
  keyIdentification: 0x07,
  identityKey: 0x08,
  identityAddress: 0x09,
  securityRequest: 0x0b,
  publicKey: 0x0c,
  keyCheck: 0x0d,
} as const;

export const Reason = {
  passkeyEntry: 0x01,
  authentication: 0x03,
  confirmValue: 0x04,
  notSupported: 0x05,
  keySize: 0x06,
  unspecified: 0x08,
  repeatedAttempts: 0x09,
  invalidParameters: 0x0a,
  keyCheck: 0x0b,
  comparison: 0x0c,
} as const;

const EXPLANATIONS: Record<number, string> = {
  [Reason.passkeyEntry]: 'no passkey was entered on the device',
  [Reason.authentication]: 'the device refused every kind of pairing that the gateway has',
  [Reason.confirmValue]: 'the passkey was wrong',
  [Reason.notSupported]: 'the device refused, and may have to be put in pairing mode',
  [Reason.repeatedAttempts]: 'the device wants a pause after too many attempts',
  [Reason.comparison]: 'it was declined on the device',
};

export class PairingFailure extends GattwayError {
  constructor(cause: string, att?: number) {
    super('PairingFailed', `Pairing failed: ${cause}.`, att);
  }
}

/** This side gives up, and tells the device `smpReason`. */
export class Refusal extends PairingFailure {
  readonly smpReason: number;

  constructor(smpReason: number, cause: string) {
    super(cause);
    this.smpReason = smpReason;
  }
}

/** The device has sent Pairing Failed. */
export class DeviceRefusal extends PairingFailure {
  readonly smpReason: number;

  constructor(smpReason: number) {
    super(`${EXPLANATIONS[smpReason] ?? 'the device refused'} (SMP reason ${hex(smpReason)})`);
    this.smpReason = smpReason;
  }
}
