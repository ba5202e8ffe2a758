import { type Deadline, setDeadline } from '../deadline.ts';
import { Opcode, Status } from './codes.ts';
import { commandPacket } from './h4.ts';

/** The controller's answer to a command. */
export interface Reply {
  status: number;
  /** The return parameters that follow the status. A Command Status event has none. */
  returned: Buffer;
  /** It was sent more than once, and the controller may have run it each time. */
  wasRepeated?: boolean;
}

interface Command {
  packet: Buffer;
  opcode: number;
  resolve: (reply: Reply) => void;
  timesSent: number;
  /** Set when an event has shown how the command ended, so that it must not be sent any more. */
  outcome?: number;
}

/** How often a command is sent, and into how many waits its deadline is cut. */
const TRIES = 3;
/** A harmless command that nothing else sends. Even a refusal of it shows that the controller lives. */
const PROBE = Opcode.readLocalFeatures;
/** The commands whose first parameter is a connection handle. */
const ON_LINK: number[] = [
  Opcode.disconnect,
  Opcode.readRssi,
  Opcode.updateConnection,
  Opcode.encrypt,
  Opcode.acceptParameters,
  Opcode.refuseParameters,
  Opcode.setDataLength,
  Opcode.readPhy,
  Opcode.setPhy,
];
/** Links can do without these, so a controller may ignore them, as Bumble does the first. */
const OPTIONAL: number[] = [
  Opcode.updateConnection,
  Opcode.setDataLength,
  Opcode.writeDefaultDataLength,
  Opcode.readMaxDataLength,
  Opcode.readPhy,
  Opcode.setPhy,
];
/** The status with which a controller refuses a repeated command because the first took effect. */
const ALREADY_DONE: Record<number, number> = {
  [Opcode.disconnect]: Status.disallowed,
  [Opcode.setScanEnable]: Status.disallowed,
  [Opcode.setExtendedScanEnable]: Status.disallowed,
  [Opcode.createConnection]: Status.disallowed,
  [Opcode.extendedCreateConnection]: Status.disallowed,
  [Opcode.addToAcceptList]: Status.invalidParameters,
  [Opcode.removeFromAcceptList]: Status.invalidParameters,
  [Opcode.updateConnection]: Status.disallowed,
  [Opcode.encrypt]: Status.disallowed,
};
const NOTHING = Buffer.alloc(0);

/**
 * Sends HCI commands one at a time, and only while the controller gives credit (Core Vol 4, Part E, 4.4).
 *
 * When an answer is overdue, a probe follows. A controller answers in order, so an answer to the probe alone
 * means that the command or its answer was lost. Only then is the command repeated: a slow controller
 * does nothing twice.
 */
export class CommandQueue {
  readonly #write: (packet: Buffer) => void;
  readonly #patience: number;
  readonly #onSilence: () => void;
  readonly #waiting: Command[] = [];
  #sent: Command | undefined;
  #hasCredit = true;
  #isProbing = false;
  /** Waits in a row that have brought no answer. */
  #misses = 0;
  #stopped = false;
  readonly #ignored = new Set<number>();
  #timer: Deadline | undefined;

  constructor(write: (packet: Buffer) => void, deadline: number, onSilence: () => void) {
    this.#write = write;
    this.#patience = deadline / TRIES;
    this.#onSilence = onSilence;
  }

  /** An answer is overdue, and a probe has not been answered either so far. */
  get isStalled(): boolean {
    return this.#misses > 0;
  }

  /** Never rejects. */
  send(packet: Buffer): Promise<Reply> {
    if (this.#stopped) return Promise.resolve({ status: Status.lost, returned: NOTHING });
    return new Promise((resolve) => {
      this.#waiting.push({ packet, opcode: packet.readUInt16LE(1), resolve, timesSent: 0 });
      this.#advance();
    });
  }

  awaits(opcode: number): boolean {
    return this.#sent?.opcode === opcode || (this.#isProbing && opcode === PROBE);
  }

  answer(opcode: number, credits: number, status: number, returned: Buffer = NOTHING): void {
    const command = this.#sent;
    this.#hasCredit = credits > 0;
    if (this.awaits(opcode)) {
      this.#misses = 0;
      this.#stopTimer();
      this.#sent = undefined;
      if (command?.opcode === opcode) {
        const isDone = command.timesSent > 1 && status === ALREADY_DONE[opcode];
        command.resolve({
          status: isDone ? Status.success : status,
          returned,
          wasRepeated: command.timesSent > 1,
        });
      } else {
        this.#isProbing = false;
        if (command) this.#repeat(command);
      }
    }
    this.#advance();
  }

  /** An event shows that the command that is out has done its work, if it is one of these. */
  tookEffect(opcodes: number[], handle?: number): void {
    const command = this.#sent;
    if (command && opcodes.includes(command.opcode) && handleOf(command) === handle) {
      command.outcome = Status.success;
    }
  }

  /** The handle may go to another link, which no command for this one must reach. */
  linkEnded(handle: number): void {
    for (const command of [this.#sent, ...this.#waiting]) {
      if (command && handleOf(command) === handle) command.outcome = Status.unknownConnection;
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#stopTimer();
    for (const command of [this.#sent, ...this.#waiting.splice(0)]) {
      command?.resolve({ status: Status.lost, returned: NOTHING });
    }
    this.#sent = undefined;
  }

  #repeat(command: Command): void {
    this.#waiting.unshift(command);
    if (command.timesSent < TRIES || command.outcome !== undefined) return;
    if (OPTIONAL.includes(command.opcode)) this.#ignored.add(command.opcode);
    else this.#onSilence();
  }

  #advance(): void {
    while (!this.#sent && this.#waiting[0]) {
      const command = this.#waiting[0];
      const status = this.#ignored.has(command.opcode) ? Status.unknownCommand : command.outcome;
      if (status === undefined && (!this.#hasCredit || this.#isProbing)) break;
      this.#waiting.shift();
      if (status === undefined) this.#transmit(command);
      else command.resolve({ status, returned: NOTHING });
    }
    if (!this.#sent && this.#waiting.length === 0) return this.#stopTimer();
    this.#timer ??= setDeadline(this.#patience, () => this.#onOverdue());
  }

  #transmit(command: Command): void {
    this.#stopTimer();
    this.#sent = command;
    command.timesSent++;
    this.#write(command.packet);
  }

  #onOverdue(): void {
    this.#timer = undefined;
    if (++this.#misses === TRIES) return this.#onSilence();
    // A controller that has crashed hears nothing but Reset.
    if (this.#sent?.opcode === Opcode.reset) this.#transmit(this.#sent);
    else {
      this.#isProbing = true;
      this.#write(commandPacket(PROBE));
    }
    this.#advance();
  }

  #stopTimer(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }
}

/** The link that a command is for, if any. */
export function handleOf({ packet }: { packet: Buffer }): number | undefined {
  return ON_LINK.includes(packet.readUInt16LE(1)) ? packet.readUInt16LE(4) : undefined;
}
