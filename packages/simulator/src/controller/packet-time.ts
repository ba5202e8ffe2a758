// How long packets take on the air (Core Specification, Vol 6, Part B, sections 2.1 and 4.1).
import type { Phy } from '../air.ts';
import { checkChoice, checkInteger, checkKeys } from '../checks.ts';
import { hasFeature, LeFeature, type ProfileName, PROFILES } from './profiles.ts';

/** A packet's payload in bytes, and the microseconds that HCI reckons for it. */
export interface DataLength {
  octets: number;
  time: number;
}

export const SHORTEST: DataLength = { octets: 27, time: 328 };
export const LONGEST: DataLength = { octets: 251, time: 2120 };

const INTER_FRAME_SPACE_US = 150;
/** The access address, the header and the CRC. */
const FRAMING_BYTES = 9;
const MIC_BYTES = 4;
/** With eight symbols to a bit, which reaches furthest. */
const CODED_US = { empty: 720, perByte: 64 };
/** L2CAP's header, and the opcode and handle of a write or a notification. */
const VALUE_HEADER_BYTES = 7;

export interface Coding {
  readonly phy: Phy;
  readonly encrypted: boolean;
}

function packetMicroseconds(payload: number, { phy, encrypted }: Coding): number {
  const bytes = payload + (encrypted && payload > 0 ? MIC_BYTES : 0);
  if (phy === 'coded') return CODED_US.empty + bytes * CODED_US.perByte;
  const [preamble, perByte] = phy === '2M' ? [2, 4] : [1, 8];
  return (preamble + FRAMING_BYTES + bytes) * perByte;
}

/** Milliseconds for the central's packet and the device's. A side with no data sends an empty one. */
export function exchangeTime(sent: number, received: number, coding: Coding): number {
  return (
    (packetMicroseconds(sent, coding) + packetMicroseconds(received, coding) + 2 * INTER_FRAME_SPACE_US) /
    1000
  );
}

/** The longest payload that keeps both bounds. The bound on time always counts a MIC. */
export function longestPayload({ octets, time }: DataLength, phy: Phy): number {
  while (octets > SHORTEST.octets && packetMicroseconds(octets, { phy, encrypted: true }) > time) octets--;
  return octets;
}

/**
 * The kbit/s of values that a profile carries one way, with its longest packets, its fastest PHY and no pause
 * between connection events. No host can do better.
 */
export function airTimeLimit(
  profile: ProfileName,
  options: { valueBytes?: number; encrypted?: boolean } = {},
): number {
  checkKeys('airTimeLimit', options, ['valueBytes', 'encrypted']);
  const { valueBytes = 244, encrypted = false } = options;
  const features = PROFILES[checkChoice('profile', profile, Object.keys(PROFILES))];
  const { octets } = hasFeature(features, LeFeature.dataLength) ? LONGEST : SHORTEST;
  const phy = hasFeature(features, LeFeature.phy2M) ? '2M' : '1M';
  let time = 0;
  for (
    let left = checkInteger('valueBytes', valueBytes, 1, 512) + VALUE_HEADER_BYTES;
    left > 0;
    left -= octets
  ) {
    time += exchangeTime(Math.min(left, octets), 0, { phy, encrypted });
  }
  return (8 * valueBytes) / time;
}
