import { DEFAULT_MTU, GattwayError } from '@gattway/protocol';
import { AttCode, attError, badResponse, Op, pdu } from './pdu.ts';

/** Enough for the longest value in one Prepare Write Request. */
const OUR_MTU = 517;
const COMMAND_FLAG = 0x40;
const LAST_RESPONSE = 0x19;
/** The part of a request's deadline after which a device counts as one that ignores the MTU exchange. */
const MTU_PATIENCE = 1 / 6;

const SEARCHES: number[] = [Op.findInformation, Op.findByTypeValue, Op.readByType, Op.readByGroupType];
const ACCESSES: number[] = [Op.read, Op.readBlob, Op.readMultiple, Op.write, Op.prepareWrite];

export interface BearerHost {
  send(pdu: Buffer): void;
  value(handle: number, value: Uint8Array): void;
  mtuChanged(mtu: number): void;
  /** No further request may be sent on this link (Core Vol 3, Part F, 3.3.3). */
  timedOut(): void;
}

interface Transaction {
  opcode: number;
  resolve: (parameters: Buffer) => void;
  reject: (error: GattwayError) => void;
  timer: NodeJS.Timeout;
}

/** ATT on one link: one request at a time from this side, and an answer to whatever the device asks. */
export class AttBearer {
  mtu = DEFAULT_MTU;
  readonly #host: BearerHost;
  readonly #deadline: number;
  #transaction: Transaction | undefined;
  #failure: GattwayError | undefined;
  /** From the request for the MTU until its answer, however late. */
  #isMtuOwed = false;

  constructor(host: BearerHost, deadline: number) {
    this.#host = host;
    this.#deadline = deadline;
  }

  /** The caller waits for one request to settle before it makes the next. */
  request(request: Buffer): Promise<Buffer> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#takeTransaction();
        reject(new GattwayError('Timeout', 'The device did not answer in time.'));
        this.#host.timedOut();
      }, this.#deadline);
      this.#transaction = { opcode: request.readUInt8(0), resolve, reject, timer };
      this.#host.send(request);
    });
  }

  async exchangeMtu(): Promise<void> {
    this.#isMtuOwed = true;
    const giveUp = (): void => this.#takeTransaction()?.resolve(Buffer.alloc(0));
    const timer = setTimeout(giveUp, this.#deadline * MTU_PATIENCE);
    await this.request(pdu(Op.exchangeMtu, [OUR_MTU])).finally(() => clearTimeout(timer));
  }

  /** Returns whether the frame has settled a request. */
  receive(frame: Buffer): boolean {
    const opcode = frame[0];
    if (opcode === undefined) return false;
    if (opcode % 2 === 1 && opcode <= LAST_RESPONSE) return this.#onResponse(opcode, frame);
    if (opcode === Op.notification || opcode === Op.indication) {
      if (opcode === Op.indication) this.#host.send(Buffer.of(Op.confirmation));
      if (frame.length < 3 || frame.length > OUR_MTU) return false;
      this.#host.value(frame.readUInt16LE(1), new Uint8Array(frame.subarray(3)));
    } else if (!(opcode & COMMAND_FLAG) && opcode !== Op.confirmation) {
      this.#onRequest(opcode, frame);
    }
    return false;
  }

  fail(error: GattwayError): void {
    this.#failure ??= error;
    this.#takeTransaction()?.reject(error);
  }

  #takeTransaction(): Transaction | undefined {
    const transaction = this.#transaction;
    this.#transaction = undefined;
    clearTimeout(transaction?.timer);
    return transaction;
  }

  #onResponse(opcode: number, frame: Buffer): boolean {
    const answered = opcode === Op.error ? (frame[1] ?? 0) : opcode - 1;
    // Some devices refuse a command, which has no answer, or announce their MTU with a response.
    if (answered === Op.writeCommand) return false;
    if (answered === Op.exchangeMtu) {
      if (this.#isMtuOwed && opcode !== Op.error && frame.length === 3) this.#adoptMtu(frame.readUInt16LE(1));
      this.#isMtuOwed = false;
      if (this.#transaction?.opcode !== Op.exchangeMtu) return false;
    }
    const transaction = this.#takeTransaction();
    if (!transaction) return false;
    if (opcode === transaction.opcode + 1 && frame.length <= OUR_MTU) {
      transaction.resolve(frame.subarray(1));
    } else if (opcode === Op.error && frame.length === 5) {
      transaction.reject(attError(frame.readUInt8(4)));
    } else {
      transaction.reject(badResponse('something other than what was asked'));
    }
    return true;
  }

  /** Answers as a server that has no attributes. */
  #onRequest(opcode: number, frame: Buffer): void {
    if (opcode === Op.exchangeMtu && frame.length === 3) {
      this.#host.send(pdu(Op.exchangeMtu + 1, [OUR_MTU]));
      return this.#adoptMtu(frame.readUInt16LE(1));
    }
    const refuse = (code: number, handle = 0): void => {
      this.#host.send(Buffer.of(Op.error, opcode, handle & 0xff, handle >> 8, code));
    };
    const isSearch = SEARCHES.includes(opcode);
    if (!isSearch && !ACCESSES.includes(opcode)) refuse(AttCode.requestNotSupported);
    else if (frame.length < 3) refuse(AttCode.invalidPdu);
    else refuse(isSearch ? AttCode.attributeNotFound : AttCode.invalidHandle, frame.readUInt16LE(1));
  }

  #adoptMtu(theirs: number): void {
    const mtu = Math.max(DEFAULT_MTU, Math.min(theirs, OUR_MTU));
    if (mtu === this.mtu) return;
    this.mtu = mtu;
    this.#host.mtuChanged(mtu);
  }
}
