import { hex } from '../errors.ts';
import { STATUS_NAMES } from '../noble/internals.ts';

/** Core Vol 1, Part F. */
export const Status = {
  success: 0x00,
  unknownCommand: 0x01,
  unknownConnection: 0x02,
  authenticationFailure: 0x05,
  keyMissing: 0x06,
  memoryExceeded: 0x07,
  connectionTimeout: 0x08,
  connectionLimit: 0x09,
  disallowed: 0x0c,
  limitedResources: 0x0d,
  invalidParameters: 0x12,
  invalidLinkParameters: 0x1e,
  unspecified: 0x1f,
  responseTimeout: 0x22,
  sameCollision: 0x23,
  otherCollision: 0x2a,
  controllerBusy: 0x3a,
  unacceptableParameters: 0x3b,
  micFailure: 0x3d,
  failedToEstablish: 0x3e,
  /** Not HCI's: the controller was lost before it answered. */
  lost: -1,
} as const;

export const EventCode = {
  disconnectionComplete: 0x05,
  encryptionChange: 0x08,
  commandComplete: 0x0e,
  commandStatus: 0x0f,
  hardwareError: 0x10,
  completedPackets: 0x13,
  bufferOverflow: 0x1a,
  keyRefresh: 0x30,
  le: 0x3e,
} as const;

/** Core Vol 4, Part E, 7.7.65.2. */
export const ReportType = {
  connectable: 0,
  directed: 1,
  scannable: 2,
  broadcast: 3,
  scanResponse: 4,
} as const;

export const LeEventCode = {
  connectionComplete: 0x01,
  advertisingReport: 0x02,
  parameterRequest: 0x06,
  dataLengthChange: 0x07,
  enhancedConnectionComplete: 0x0a,
  phyUpdateComplete: 0x0c,
  extendedAdvertisingReport: 0x0d,
} as const;

export const Opcode = {
  /** In an answer that only gives credit. */
  none: 0x0000,
  disconnect: 0x0406,
  reset: 0x0c03,
  readLocalName: 0x0c14,
  readLocalVersion: 0x1001,
  readSupportedCommands: 0x1002,
  readLocalFeatures: 0x1003,
  readBufferSize: 0x1005,
  readAddress: 0x1009,
  readRssi: 0x1405,
  setLeEventMask: 0x2001,
  readLeBufferSize: 0x2002,
  readLeFeatures: 0x2003,
  setRandomAddress: 0x2005,
  setScanEnable: 0x200c,
  createConnection: 0x200d,
  cancelConnection: 0x200e,
  readAcceptListSize: 0x200f,
  clearAcceptList: 0x2010,
  addToAcceptList: 0x2011,
  removeFromAcceptList: 0x2012,
  updateConnection: 0x2013,
  encrypt: 0x2019,
  acceptParameters: 0x2020,
  refuseParameters: 0x2021,
  setDataLength: 0x2022,
  writeDefaultDataLength: 0x2024,
  readMaxDataLength: 0x202f,
  readPhy: 0x2030,
  setPhy: 0x2032,
  setExtendedScanParameters: 0x2041,
  setExtendedScanEnable: 0x2042,
  extendedCreateConnection: 0x2043,
} as const;

/** A command's parameters, where each has 16 bits. */
export function words(...values: number[]): Buffer {
  return Buffer.from(values.flatMap((value) => [value & 0xff, value >> 8]));
}

export function describeStatus(status: number): string {
  return `${STATUS_NAMES[status] ?? 'Unknown error'}, HCI ${hex(status)}`;
}

/** The six bytes of an address, in the order of the air. */
export function addressBytes(address: string): Buffer {
  return Buffer.from(address.replaceAll(':', ''), 'hex').reverse();
}

export function addressText(bytes: Buffer): string {
  return Buffer.from(bytes)
    .reverse()
    .toString('hex')
    .replace(/..(?!$)/g, '$&:');
}
