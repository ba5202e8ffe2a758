import { EventCode, LeEventCode } from '../hci/codes.ts';
import { PacketType } from '../hci/h4.ts';

/** Core Vol 4, Part E, 7.7.65.13. */
const REPORT_HEADER_BYTES = 24;
const MORE_TO_COME = 1;
const MAX_CHAINS = 256;

/** Tells which of a controller's packets can be left out. It must see them all, in order. */
export class Shedding {
  /** The addresses whose extended advertisement has more parts to come. */
  readonly #chains = new Set<number>();

  /** Whole advertisements can. Without one part of a longer one, the others would read as different data. */
  mayShed(packet: Buffer): boolean {
    if (packet[0] !== PacketType.event || packet[1] !== EventCode.le) return false;
    if (packet[3] !== LeEventCode.extendedAdvertisingReport)
      return packet[3] === LeEventCode.advertisingReport;
    let isWhole = true;
    for (let at = 5; at + REPORT_HEADER_BYTES <= packet.length;) {
      const address = packet.readUIntLE(at + 3, 6);
      if (this.#chains.delete(address)) isWhole = false;
      if (((packet.readUInt8(at) >> 5) & 3) === MORE_TO_COME) {
        if (this.#chains.size === MAX_CHAINS) this.#chains.clear();
        this.#chains.add(address);
        isWhole = false;
      }
      at += REPORT_HEADER_BYTES + packet.readUInt8(at + REPORT_HEADER_BYTES - 1);
    }
    return isWhole;
  }
}
