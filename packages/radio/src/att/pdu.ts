import { canonicalUuid, GattwayError } from '@gattway/protocol';
import { hex } from '../errors.ts';

/** Core Vol 3, Part F, 3.4.8. A response's opcode is its request's plus one. */
export const Op = {
  error: 0x01,
  exchangeMtu: 0x02,
  findInformation: 0x04,
  findByTypeValue: 0x06,
  readByType: 0x08,
  read: 0x0a,
  readBlob: 0x0c,
  readMultiple: 0x0e,
  readByGroupType: 0x10,
  write: 0x12,
  prepareWrite: 0x16,
  executeWrite: 0x18,
  notification: 0x1b,
  indication: 0x1d,
  confirmation: 0x1e,
  writeCommand: 0x52,
} as const;

export const AttCode = {
  invalidHandle: 0x01,
  invalidPdu: 0x04,
  insufficientAuthentication: 0x05,
  requestNotSupported: 0x06,
  invalidOffset: 0x07,
  attributeNotFound: 0x0a,
  attributeNotLong: 0x0b,
  insufficientKeySize: 0x0c,
  insufficientEncryption: 0x0f,
  unsupportedGroupType: 0x10,
} as const;

/** Sends a request, and resolves with its response's parameters. */
export type Request = (pdu: Buffer) => Promise<Buffer>;

/** An opcode, 16-bit fields, then a value. */
export function pdu(opcode: number, fields: number[], value?: Uint8Array): Buffer {
  const valueStart = 1 + fields.length * 2;
  const bytes = Buffer.allocUnsafe(valueStart + (value?.length ?? 0));
  bytes[0] = opcode;
  fields.forEach((field, index) => bytes.writeUInt16LE(field, 1 + index * 2));
  if (value) bytes.set(value, valueStart);
  return bytes;
}

export const UUID_SIZES = [2, 4, 16];

/** From little-endian bytes, as many as one of `UUID_SIZES`. */
export function readUuid(bytes: Buffer): string {
  if (!UUID_SIZES.includes(bytes.length)) throw badResponse('a UUID of the wrong length');
  if (bytes.length < 16) return canonicalUuid(bytes.readUIntLE(0, bytes.length));
  const digits = Buffer.from(bytes).reverse().toString('hex');
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** As a device stores it: in 2 bytes if it has a 16-bit form. */
export function uuidBytes(uuid: string): Buffer {
  const bytes = Buffer.from(uuid.replaceAll('-', ''), 'hex').reverse();
  const short = bytes.subarray(12, 14);
  return readUuid(short) === uuid ? short : bytes;
}

export function badResponse(what: string): GattwayError {
  return new GattwayError('BadResponse', `The device answered with ${what}.`);
}

export class AttRefusal extends GattwayError {
  /** The attribute that the device blames, or 0. */
  readonly handle: number;

  constructor(code: number, handle: number) {
    super('AttError', `The device refused the operation (ATT error ${hex(code)}).`, code);
    this.handle = handle;
  }
}

/** Whether the device refused: with one of `codes`, if they are given. */
export function isRefusal(error: unknown, codes?: number[]): error is GattwayError {
  if (!(error instanceof GattwayError) || error.reason !== 'AttError') return false;
  return !codes || codes.some((code) => code === error.att);
}

/** For a `catch` on a request that the device is free to refuse. */
export function ignoreRefusal(error: unknown): undefined {
  if (!isRefusal(error)) throw error;
  return undefined;
}
