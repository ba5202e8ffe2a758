import { DEFAULT_MTU, GattwayError } from '@gattway/protocol';
import { type Deadline, setDeadline } from '../deadline.ts';
import { AttCode, AttRefusal, badResponse, Op, pdu } from './pdu.ts';

/** Enough for the longest value in one Prepare Write Request. */
const OUR_MTU = 517;
const COMMAND_FLAG = 0x40;
const LAST_RESPONSE = 0x19;
/** Read Multiple Variable Response and Multiple Handle Value Notification, which this side never invites. */
const UNINVITED = [0x21, 0x23];
/** The part of a request's deadline after which a device counts as one that ignores the MTU exchange. */
const MTU_PATIENCE = 1 / 6;
/** The part of that deadline for which an error that names another request waits for a better answer. */
const DOUBT_PATIENCE = 1 / 10;
/** A harmless request that nothing else makes, so that its answer cannot be mistaken. */
const BARRIER = pdu(Op.findByTypeValue, [1, 1, 0x2800, 0x1800]);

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
  request: Buffer;
  resolve: (parameters: Buffer) => void;
  reject: (error: GattwayError) => void;
  timer: Deadline;
  doubtTimer?: Deadline;
}

/** ATT on one link: one request at a time from this side, and an answer to whatever the device asks. */
export class AttBearer {
  mtu = DEFAULT_MTU;
  /** How many requests have been sent. */
  requests = 0;
  readonly #host: BearerHost;
  readonly #deadline: number;
  #transaction: Transaction | undefined;
  #failure: GattwayError | undefined;
  /** From the request for the MTU until its answer, however late. */
  #isMtuOwed = false;
  /** Set when a request has ended on a doubtful error, so that its true answer may yet come. */
  #isAnswerOwed = false;

  constructor(host: BearerHost, deadline: number) {
    this.#host = host;
    this.#deadline = deadline;
  }

  /** The caller waits for one request to settle before it makes the next. */
  request(request: Buffer): Promise<Buffer> {
    if (!this.#isAnswerOwed) return this.#transact(request);
    // A device answers in order, so nothing is owed once it has answered a later request.
    const proceed = (): Promise<Buffer> => {
      this.#isAnswerOwed = false;
      return this.#transact(request);
    };
    return this.#transact(BARRIER).then(proceed, proceed);
  }

  #transact(request: Buffer): Promise<Buffer> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => {
      const timer = setDeadline(this.#deadline, () => {
        this.#takeTransaction();
        reject(new GattwayError('Timeout', 'The device did not answer in time.'));
        this.#host.timedOut();
      });
      this.#transaction = { request, resolve, reject, timer };
      this.requests++;
      this.#host.send(request);
    });
  }

  async exchangeMtu(): Promise<void> {
    this.#isMtuOwed = true;
    const giveUp = (): void => this.#takeTransaction()?.resolve(Buffer.alloc(0));
    const timer = setDeadline(this.#deadline * MTU_PATIENCE, giveUp);
    await this.request(pdu(Op.exchangeMtu, [OUR_MTU])).finally(() => timer.cancel());
  }

  /** Returns whether the frame has settled a request. `requests` is their count when the frame arrived. */
  receive(frame: Buffer, requests: number): boolean {
    const opcode = frame[0];
    if (opcode === undefined || UNINVITED.includes(opcode)) return false;
    if (opcode % 2 === 1 && opcode <= LAST_RESPONSE) return this.#onResponse(opcode, frame, requests);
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
    transaction?.timer.cancel();
    transaction?.doubtTimer?.cancel();
    return transaction;
  }

  #onResponse(opcode: number, frame: Buffer, requests: number): boolean {
    const answered = opcode === Op.error ? (frame[1] ?? 0) : opcode - 1;
    // Some devices refuse a command, which has no answer, or announce their MTU with a response.
    if (answered === Op.writeCommand) return false;
    if (answered === Op.exchangeMtu) {
      if (this.#isMtuOwed && opcode !== Op.error && frame.length >= 3) this.#adoptMtu(frame.readUInt16LE(1));
      this.#isMtuOwed = false;
      if (this.#transaction?.request[0] !== Op.exchangeMtu) return false;
    }
    const transaction = this.#transaction;
    // What arrived before a request was sent cannot answer it.
    if (!transaction || requests !== this.requests) return false;
    if (answered === transaction.request[0] && (opcode !== Op.error || blames(frame, transaction.request))) {
      this.#takeTransaction();
      if (opcode === Op.error) transaction.reject(errorIn(frame));
      else transaction.resolve(frame.subarray(1));
      return true;
    }
    if (opcode === Op.error) this.#doubt(transaction, errorIn(frame));
    return false;
  }

  /** The error is a stray if the true answer follows it. Otherwise the device has misnamed the request. */
  #doubt(transaction: Transaction, error: GattwayError): void {
    transaction.doubtTimer ??= setDeadline(this.#deadline * DOUBT_PATIENCE, () => {
      this.#isAnswerOwed = true;
      this.#takeTransaction()?.reject(error);
    });
  }

  /** Answers as a server that has no attributes. */
  #onRequest(opcode: number, frame: Buffer): void {
    if (opcode === Op.exchangeMtu && frame.length >= 3) {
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

/** Whether an Error Response names the request's attribute, as far as both name one. */
function blames(frame: Buffer, request: Buffer): boolean {
  if (frame.length < 4 || !ACCESSES.includes(request.readUInt8(0))) return true;
  return [0, request.readUInt16LE(1)].includes(frame.readUInt16LE(2));
}

function errorIn(frame: Buffer): GattwayError {
  if (frame.length < 5) return badResponse('a truncated error');
  return new AttRefusal(frame.readUInt8(4), frame.readUInt16LE(2));
}
