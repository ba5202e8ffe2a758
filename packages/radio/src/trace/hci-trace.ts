import { messageOf } from '../errors.ts';
import { PacketType } from '../hci/h4.ts';
import type { Direction, PacketTrace, RadioLog } from '../options.ts';
import { Redactor } from './redactor.ts';
import { TraceFile } from './trace-file.ts';

const MAX_FILE_BYTES = 32 * 1024 * 1024;
/** Past this, packets are left out of the trace and counted, so that a slow disk holds nothing up. */
const MAX_WAITING_BYTES = 1024 * 1024;
const RECORD_HEADER = 24;
const Flag = { received: 1, commandOrEvent: 2 };
/** btsnoop counts microseconds from the year 0. */
const UNIX_EPOCH = 0x00dc_ddb3_0f2f_8000n;

/** Records HCI packets in btsnoop format, for btmon and Wireshark, with keys blanked. */
export class HciTrace implements PacketTrace {
  readonly #file: TraceFile;
  readonly #log: RadioLog;
  readonly #redactor = new Redactor();
  readonly #waiting: Buffer[] = [];
  #waitingBytes = 0;
  #dropped = 0;
  #writing: Promise<void> | undefined;
  #isStopped = false;

  private constructor(file: TraceFile, log: RadioLog) {
    this.#file = file;
    this.#log = log;
  }

  static async open(path: string, log: RadioLog, maxFileBytes = MAX_FILE_BYTES): Promise<HciTrace> {
    const file = await TraceFile.open(path, maxFileBytes).catch((error) => {
      throw new Error(`Cannot write the HCI trace: ${messageOf(error)}. Name another file.`);
    });
    log.warn(
      { file: path },
      'Writing an HCI trace. Keys are blanked, but it holds every value read or written',
    );
    return new HciTrace(file, log);
  }

  record(packet: Buffer, direction: Direction): void {
    if (this.#isStopped) return;
    const record = Buffer.concat([this.#headerOf(packet, direction), packet]);
    // Also for a packet that is dropped, since it tells what the fragments after it belong to.
    this.#redactor.redact(record.subarray(RECORD_HEADER), direction);
    if (this.#waitingBytes > MAX_WAITING_BYTES) return void this.#dropped++;
    this.#waiting.push(record);
    this.#waitingBytes += record.length;
    this.#writing ??= this.#write();
  }

  async close(): Promise<void> {
    this.#isStopped = true;
    await this.#writing;
    await this.#file.close();
  }

  #headerOf(packet: Buffer, direction: Direction): Buffer {
    const isControl = packet[0] === PacketType.command || packet[0] === PacketType.event;
    const flags = (direction === 'received' ? Flag.received : 0) | (isControl ? Flag.commandOrEvent : 0);
    const header = Buffer.allocUnsafe(RECORD_HEADER);
    [packet.length, packet.length, flags, this.#dropped >>> 0].forEach((field, index) => {
      header.writeUInt32BE(field, index * 4);
    });
    header.writeBigUInt64BE(UNIX_EPOCH + BigInt(Date.now()) * 1000n, 16);
    return header;
  }

  async #write(): Promise<void> {
    try {
      while (this.#waiting.length > 0) {
        this.#waitingBytes = 0;
        await this.#file.append(Buffer.concat(this.#waiting.splice(0)));
      }
    } catch (error) {
      this.#isStopped = true;
      this.#log.warn({ reason: messageOf(error) }, 'The HCI trace cannot be written, and has stopped');
    }
    this.#writing = undefined;
  }
}
