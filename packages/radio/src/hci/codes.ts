import { hex } from '../errors.ts';
import { STATUS_NAMES } from '../noble/internals.ts';

/** Core Vol 1, Part F. */
export const Status = {
  success: 0x00,
  unknownCommand: 0x01,
  unknownConnection: 0x02,
  memoryExceeded: 0x07,
  connectionLimit: 0x09,
  disallowed: 0x0c,
  limitedResources: 0x0d,
  failedToEstablish: 0x3e,
  /** Not HCI's: the controller was lost before it answered. */
  lost: -1,
} as const;

export const EventCode = {
  disconnectionComplete: 0x05,
  commandComplete: 0x0e,
  commandStatus: 0x0f,
  hardwareError: 0x10,
  completedPackets: 0x13,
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

export const Opcode = {
  reset: 0x0c03,
  readLocalName: 0x0c14,
  setRandomAddress: 0x2005,
  updateConnection: 0x2013,
} as const;

export function describeStatus(status: number): string {
  return `${STATUS_NAMES[status] ?? 'Unknown error'}, HCI ${hex(status)}`;
}

/** The six bytes of an address, in the order of the air. */
export function addressBytes(address: string): Buffer {
  return Buffer.from(address.replaceAll(':', ''), 'hex').reverse();
}
