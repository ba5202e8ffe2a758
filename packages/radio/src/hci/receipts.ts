/** Fixed L2CAP channels. */
export const Cid = { att: 0x04, signalling: 0x05, smp: 0x06 } as const;

const ATT_ERROR = 0x01;
const LAST_ATT_REQUEST = 0x18;
const Signal = { reject: 0x01, connectionRequest: 0x14, connectionResponse: 0x15 };
/** An unassigned service (0x7f), channel 0x40, the least MTU and MPS, and no credits. */
const NO_SUCH_SERVICE = [0x7f, 0, 0x40, 0, 23, 0, 23, 0, 0, 0];

/** Says that a frame has reached the device. */
export type Receipt = () => void;

/** Learns from a device's answers which frames have reached it. */
export class Receipts {
  #request: { opcode: number; receipt: Receipt } | undefined;
  #probe: Receipt | undefined;
  #probeId = 0;

  /**
   * A signalling request that every device must refuse (Core Vol 3, Part A, 4.1 and 4.22). ATT cannot
   * serve for this, since a request of its own may be open.
   */
  nextProbe(): Buffer {
    this.#probeId = (this.#probeId % 255) + 1;
    this.#probe = undefined;
    return Buffer.of(Signal.connectionRequest, this.#probeId, NO_SUCH_SERVICE.length, 0, ...NO_SUCH_SERVICE);
  }

  probed(receipt: Receipt): void {
    this.#probe = receipt;
  }

  sent(cid: number, frame: Buffer, receipt: Receipt): void {
    const opcode = frame[0] ?? ATT_ERROR;
    if (cid === Cid.att && opcode % 2 === 0 && opcode <= LAST_ATT_REQUEST)
      this.#request = { opcode, receipt };
  }

  heard(cid: number, frame: Buffer): void {
    const code = frame[0] ?? 0;
    if (cid === Cid.att) {
      if (this.#request && this.#request.opcode === (code === ATT_ERROR ? frame[1] : code - 1))
        this.#request.receipt();
    } else if (cid === Cid.signalling && frame[1] === this.#probeId) {
      if (code === Signal.reject || code === Signal.connectionResponse) this.#probe?.();
    }
  }
}
