import { randomBytes } from 'node:crypto';
import { GattwayError } from '@gattway/protocol';
import { hex } from '../errors.ts';
import { addressBytes } from '../hci/codes.ts';
import type { Connection } from '../hci/connection.ts';
import type { DeviceAddress } from '../interface.ts';
import { pairingCrypto } from '../noble/internals.ts';
import { deferred, type Deferred } from '../waiting.ts';
import { Cid } from './pdu.ts';

const Code = { request: 1, response: 2, confirm: 3, random: 4, failed: 5, securityRequest: 0x0b };
const Reason = { authentication: 3, confirmValue: 4, notSupported: 5, keySize: 6, invalidParameters: 0x0a };
const KeySize = { min: 7, max: 16 };
const NO_INPUT_NO_OUTPUT = 3;
/** No out-of-band data, no bonding, and no keys to hand out. */
const REQUEST = Buffer.of(Code.request, NO_INPUT_NO_OUTPUT, 0, 0, KeySize.max, 0, 0);
const JUST_WORKS_KEY = Buffer.alloc(16);

interface Exchange extends Deferred<void> {
  timer: NodeJS.Timeout;
  random: Buffer;
  /** The code of the frame that must come next. None while encryption starts. */
  expected?: number;
  response: Buffer;
  theirConfirm: Buffer;
}

export function needsStrongerPairing(att?: number): GattwayError {
  return new GattwayError(
    'PairingFailed',
    'The device demands authenticated pairing (such as a passkey) or Secure Connections, which this ' +
      'radio cannot do. Run the gateway with --radio bluez.',
    att,
  );
}

/** LE legacy Just Works pairing, for the length of one link (Core Vol 3, Part H, 2.3). */
export class Pairing {
  encrypted = false;
  private exchange: Exchange | undefined;
  private hasFailed = false;
  /** Set when no further attempt may be made. */
  private finalError: GattwayError | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly deadline: number,
  ) {}

  encrypt(): Promise<void> {
    if (this.finalError) return Promise.reject(this.finalError);
    if (!this.exchange) {
      const timer = setTimeout(() => this.end(failure('the device did not answer')), this.deadline);
      const nothing = Buffer.alloc(0);
      this.exchange = {
        ...deferred(),
        timer,
        random: randomBytes(16),
        expected: Code.response,
        response: nothing,
        theirConfirm: nothing,
      };
      this.connection.send(Cid.smp, REQUEST);
    }
    return this.exchange.promise;
  }

  receive(frame: Buffer): void {
    const { exchange } = this;
    if (frame[0] === Code.securityRequest) return this.onSecurityRequest();
    if (frame[0] === Code.request) return this.send(Code.failed, [Reason.notSupported]);
    if (!exchange) return;
    if (frame[0] === Code.failed) {
      const reason = frame[1] ?? 0;
      if (reason === Reason.authentication) return this.settle(needsStrongerPairing());
      return this.settle(failure(`the device refused (SMP reason ${hex(reason)})`));
    }
    if (exchange.expected === undefined) return;
    if (frame[0] !== exchange.expected || frame.length !== (frame[0] === Code.response ? 7 : 17)) {
      return this.refuse(Reason.invalidParameters, 'the device sent a malformed message');
    }
    this.advance(exchange, frame);
  }

  encryptionChanged(encrypted: boolean): void {
    this.encrypted = encrypted;
    this.settle(encrypted ? undefined : failure('encryption did not start'));
  }

  end(error: GattwayError): void {
    this.finalError = error;
    this.settle(error);
  }

  private onSecurityRequest(): void {
    if (this.encrypted || this.exchange) return;
    if (this.hasFailed) this.send(Code.failed, [Reason.notSupported]);
    // An operation that needs the encryption will try again, and report.
    else this.encrypt().catch(() => {});
  }

  private advance(exchange: Exchange, frame: Buffer): void {
    if (frame[0] === Code.response) {
      if (keySizeIn(frame) < KeySize.min) return this.refuse(Reason.keySize, "the device's key is too short");
      exchange.response = frame;
      exchange.expected = Code.confirm;
      this.send(Code.confirm, this.confirmValue(exchange, exchange.random));
    } else if (frame[0] === Code.confirm) {
      exchange.theirConfirm = frame.subarray(1);
      exchange.expected = Code.random;
      this.send(Code.random, exchange.random);
    } else if (this.confirmValue(exchange, frame.subarray(1)).equals(exchange.theirConfirm)) {
      exchange.expected = undefined;
      const key = pairingCrypto.s1(JUST_WORKS_KEY, frame.subarray(1), exchange.random);
      this.connection.encrypt(key.fill(0, keySizeIn(exchange.response)));
    } else this.refuse(Reason.confirmValue, "the device's confirmation was wrong");
  }

  private confirmValue({ response }: Exchange, random: Buffer): Buffer {
    const { ownAddress, peer } = this.connection;
    return pairingCrypto.c1(JUST_WORKS_KEY, random, response, REQUEST, ...parts(ownAddress), ...parts(peer));
  }

  private send(code: number, body: Iterable<number>): void {
    this.connection.send(Cid.smp, Buffer.of(code, ...body));
  }

  private refuse(reason: number, cause: string): void {
    this.send(Code.failed, [reason]);
    this.settle(failure(cause));
  }

  private settle(error?: GattwayError): void {
    const { exchange } = this;
    if (!exchange) return;
    this.exchange = undefined;
    clearTimeout(exchange.timer);
    this.hasFailed = error !== undefined;
    if (error) exchange.reject(error);
    else exchange.resolve();
  }
}

function failure(cause: string): GattwayError {
  const advice = 'If it needs a passkey or a bond, run the gateway with --radio bluez.';
  return new GattwayError('PairingFailed', `Pairing failed: ${cause}. ${advice}`);
}

function keySizeIn(response: Buffer): number {
  return Math.min(response.readUInt8(4), KeySize.max);
}

function parts({ address, addressType }: DeviceAddress): [type: Buffer, address: Buffer] {
  return [Buffer.of(addressType === 'random' ? 1 : 0), addressBytes(address)];
}
