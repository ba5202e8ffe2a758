import { EventCode, ReportType } from './codes.ts';
import { PacketType } from './h4.ts';

const Subevent = { report: 0x02, extendedReport: 0x0d };
const Flag = { connectable: 0x01, scannable: 0x02, directed: 0x04, scanResponse: 0x08 };
/** In one extended report (Core Vol 4, Part E, 7.7.65.13). The address has its type before it. */
const OFFSET = { address: 2, afterAddress: 9, rssi: 13, length: 23, data: 24 };

/**
 * An LE event as legacy HCI would have it. Some controllers answer even a legacy scan with extended reports,
 * and noble lets each one's data run on into the next. Throws if a report is truncated.
 */
export function asLegacyEvents(packet: Buffer): Buffer[] {
  if (packet[3] !== Subevent.extendedReport) return [packet];
  let rest = packet.subarray(5);
  return Array.from({ length: packet.readUInt8(4) }, () => {
    const end = OFFSET.data + rest.readUInt8(OFFSET.length);
    const parameters = [
      ...[Subevent.report, 1, reportType(rest.readUInt16LE(0))],
      ...rest.subarray(OFFSET.address, OFFSET.afterAddress),
      ...rest.subarray(OFFSET.length, end),
      rest.readUInt8(OFFSET.rssi),
    ];
    rest = rest.subarray(end);
    return Buffer.of(PacketType.event, EventCode.le, parameters.length, ...parameters);
  });
}

function reportType(flags: number): number {
  if (flags & Flag.scanResponse) return ReportType.scanResponse;
  if (flags & Flag.connectable) return flags & Flag.directed ? ReportType.directed : ReportType.connectable;
  return flags & Flag.scannable ? ReportType.scannable : ReportType.broadcast;
}
