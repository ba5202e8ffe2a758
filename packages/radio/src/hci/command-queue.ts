import { Opcode, Status } from './codes.ts';

interface Command {
  packet: Buffer;
  resolve: (status: number) => void;
}

/** Sends HCI commands one at a time, and only while the controller gives credit (Core Vol 4, Part E, 4.4). */
export class CommandQueue {
  readonly #write: (packet: Buffer) => void;
  readonly #deadline: number;
  readonly #onSilence: () => void;
  readonly #waiting: Command[] = [];
  #sent: Command | undefined;
  #hasCredit = true;
  #stopped = false;
  #ignoresUpdates = false;
  #timer: NodeJS.Timeout | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(write: (packet: Buffer) => void, deadline: number, onSilence: () => void) {
    this.#write = write;
    this.#deadline = deadline;
    this.#onSilence = onSilence;
  }

  /** Resolves with the status of the Command Complete or Command Status event. Never rejects. */
  send(packet: Buffer): Promise<number> {
    if (this.#stopped) return Promise.resolve(Status.lost);
    const status = new Promise<number>((resolve) => this.#waiting.push({ packet, resolve }));
    this.#last = status;
    this.#advance();
    return status;
  }

  /** Resolves when every command has been answered, those added meanwhile too. */
  async drained(): Promise<void> {
    while (this.#sent || this.#waiting.length > 0) await this.#last;
  }

  /** Returns whether this was the answer to the command that is out. */
  answer(opcode: number, status: number, credits: number): boolean {
    const command = opcodeOf(this.#sent) === opcode ? this.#sent : undefined;
    this.#hasCredit = credits > 0;
    if (command) {
      this.#sent = undefined;
      clearTimeout(this.#timer);
      this.#timer = undefined;
      command.resolve(status);
    }
    this.#advance();
    return command !== undefined;
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    for (const command of [this.#sent, ...this.#waiting.splice(0)]) command?.resolve(Status.lost);
    this.#sent = undefined;
  }

  #advance(): void {
    while (this.#ignoresUpdates && opcodeOf(this.#waiting[0]) === Opcode.updateConnection) {
      this.#waiting.shift()?.resolve(Status.unknownCommand);
    }
    if (this.#sent || this.#waiting.length === 0) return;
    this.#timer ??= setTimeout(() => this.#onDeadline(), this.#deadline);
    if (!this.#hasCredit) return;
    this.#sent = this.#waiting.shift();
    if (this.#sent) this.#write(this.#sent.packet);
  }

  /** Bumble never answers LE Connection Update, which links can do without. A dead controller misses the next. */
  #onDeadline(): void {
    if (opcodeOf(this.#sent) !== Opcode.updateConnection) return this.#onSilence();
    this.#ignoresUpdates = true;
    this.answer(Opcode.updateConnection, Status.unknownCommand, 1);
  }
}

function opcodeOf(command: Command | undefined): number | undefined {
  return command?.packet.readUInt16LE(1);
}
