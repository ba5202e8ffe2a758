import { randomBytes } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { messageOf, UnavailableError } from '../errors.ts';
import type { DeviceAddress } from '../interface.ts';
import type { HciCommands } from '../noble/internals.ts';
import { NobleSeam } from '../noble/seam.ts';
import type { Settings } from '../options.ts';
import { deferred } from '../waiting.ts';
import { AclBuffers } from './acl-buffers.ts';
import { addressBytes, describeStatus, EventCode, Opcode, Status } from './codes.ts';
import { CommandQueue } from './command-queue.ts';
import { asLegacyEvents } from './extended-reports.ts';
import { H4Reader, PacketType } from './h4.ts';

const NO_ADDRESS = '00:00:00:00:00:00';
/** Every LE controller can hold one packet of this length. */
const SMALLEST_BUFFER = 27;
/** The maker that virtual controllers give. */
const NO_COMPANY = 0xffff;

/** One controller, from its reset until it is lost: the packets in and out, and their flow control. */
export class Controller {
  readonly settings: Settings;
  readonly noble = new NobleSeam((packet) => void this.#commands.send(packet));
  readonly buffers = new AclBuffers((packet) => this.#write(packet));
  ownAddress: DeviceAddress = { address: NO_ADDRESS, addressType: 'public' };
  /** Why the controller is gone, once it is. */
  loss: string | undefined;

  readonly #stream: Duplex;
  readonly #commands: CommandQueue;
  readonly #reader = new H4Reader();
  readonly #ending = deferred<string>();
  #up = false;
  #isBumble = false;

  constructor(stream: Duplex, settings: Settings) {
    this.#stream = stream;
    this.settings = settings;
    this.#commands = new CommandQueue(
      (packet) => this.#write(packet),
      settings.deadlines.command,
      () => this.abandon('The controller does not answer.'),
    );
    stream.on('data', (chunk: Buffer) => this.#receive(chunk));
    stream.on('error', (error) => this.abandon(`The connection to the controller failed: ${error.message}.`));
    for (const event of ['end', 'close']) stream.on(event, () => this.abandon('The controller has gone.'));
  }

  /** Resolves with `loss`. */
  get lost(): Promise<string> {
    return this.#ending.promise;
  }

  async bringUp(): Promise<void> {
    let hasLowEnergy = true;
    let isVirtual = false;
    this.noble.events.on(
      'readLocalVersion',
      (_hci, _revision, _lmp, company) => (isVirtual = company === NO_COMPANY),
    );
    this.noble.events.on('stateChange', (state) => (hasLowEnergy &&= state !== 'unsupported'));
    const reset = await this.command((hci) => hci.reset());
    if (reset !== Status.success) this.abandon(`The controller refuses to reset (${describeStatus(reset)}).`);
    // noble follows a reset with the event masks, the version and the address.
    await this.#commands.drained();
    if (!hasLowEnergy) {
      const message = 'The adapter has no Bluetooth Low Energy. Use one for Bluetooth 4.0 or later.';
      this.abandon(message);
      throw new UnavailableError(message, 'unsupported');
    }
    await this.command((hci) => hci.writeLeHostSupported());
    await this.#learnBuffers();
    if (isVirtual) await this.#send(Opcode.readLocalName);
    await this.#chooseAddress();
    if (this.loss) {
      throw new UnavailableError(`${this.loss} Check that it is powered, speaks H4, and has no other host.`);
    }
    this.#up = true;
  }

  /** Resolves with the controller's status, and never rejects. `amend` may change what noble has built. */
  command(write: (hci: HciCommands) => void, amend?: (packet: Buffer) => void): Promise<number> {
    const packet = this.noble.build(write);
    amend?.(packet);
    return this.#commands.send(packet);
  }

  /** Sets again what a reset would have undone, since some controllers reset without a word. */
  async restoreSettings(): Promise<void> {
    await this.command((hci) => hci.setEventMask());
    if (this.ownAddress.addressType === 'random') await this.#setRandomAddress(this.ownAddress.address);
  }

  /** The Own_Address_Type parameter, which noble always gives as public. */
  get ownAddressType(): number {
    return this.ownAddress.addressType === 'random' ? 1 : 0;
  }

  abandon(reason: string): void {
    if (this.loss) return;
    this.loss = reason;
    this.#commands.stop();
    this.#stream.destroy();
    this.#ending.resolve(reason);
  }

  async #learnBuffers(): Promise<void> {
    const status = await this.command((hci) => hci.readLeBufferSize());
    // Told that LE has no buffers of its own, noble asks for the shared ones by itself.
    if (status === Status.success) await this.#commands.drained();
    else await this.command((hci) => hci.readBufferSize());
    if (!this.noble.bufferCount) this.noble.assumeBuffers(SMALLEST_BUFFER, 1);
    this.buffers.capacity = this.noble.bufferCount ?? 1;
  }

  /**
   * Many dongles have no public address, and Bumble loses the data of a link that is made from one.
   * They get a static random address (Core Vol 6, Part B, 1.3.2.1).
   */
  async #chooseAddress(): Promise<void> {
    this.ownAddress.address = this.noble.publicAddress ?? NO_ADDRESS;
    if (this.ownAddress.address !== NO_ADDRESS && !this.#isBumble) return;
    const bytes = randomBytes(6);
    bytes[0] = bytes.readUInt8(0) | 0xc0;
    const address = bytes.toString('hex').replace(/..(?!$)/g, '$&:');
    const status = await this.#setRandomAddress(address);
    if (status === Status.success) this.ownAddress = { address, addressType: 'random' };
  }

  #setRandomAddress(address: string): Promise<number> {
    return this.#send(Opcode.setRandomAddress, ...addressBytes(address));
  }

  /** For the commands that noble cannot build. */
  #send(opcode: number, ...parameters: number[]): Promise<number> {
    const packet = Buffer.of(PacketType.command, 0, 0, parameters.length, ...parameters);
    packet.writeUInt16LE(opcode, 1);
    return this.#commands.send(packet);
  }

  #write(packet: Buffer): void {
    if (this.loss) return;
    this.settings.trace?.record(packet, 'sent');
    this.#stream.write(packet);
  }

  #receive(chunk: Buffer): void {
    // What one chunk sets free leaves in one write.
    this.#stream.cork();
    try {
      this.buffers.holdDuring(() => {
        for (const packet of this.#reader.read(chunk)) this.#dispatch(packet);
      });
    } catch (error) {
      this.abandon(`The controller sent something other than HCI: ${messageOf(error)}.`);
    }
    this.#stream.uncork();
  }

  #dispatch(packet: Buffer): void {
    if (this.loss) return;
    this.settings.trace?.record(packet, 'received');
    try {
      if (packet[0] === PacketType.event) this.#onEvent(packet);
      else this.noble.receive(packet);
    } catch (error) {
      const { log } = this.settings;
      if (error instanceof RangeError) log.debug({ err: error }, 'Ignored a truncated HCI packet');
      else log.warn({ err: error }, 'Failed to handle an HCI packet');
    }
  }

  #onEvent(packet: Buffer): void {
    switch (packet[1]) {
      case EventCode.commandComplete:
        return this.#onCommandComplete(packet);
      case EventCode.commandStatus:
        this.#commands.answer(packet.readUInt16LE(5), packet.readUInt8(3), packet.readUInt8(4));
        return;
      case EventCode.completedPackets:
        for (let index = 0; index < packet.readUInt8(3); index++) {
          this.buffers.complete(packet.readUInt16LE(4 + index * 4), packet.readUInt16LE(6 + index * 4));
        }
        return;
      case EventCode.hardwareError:
        return this.abandon('The controller reported a hardware error.');
      case EventCode.disconnectionComplete:
        // noble takes a failed disconnection for a finished one.
        if (packet[3] === Status.success) this.noble.receive(packet);
        return;
      case EventCode.le:
        for (const event of asLegacyEvents(packet)) this.noble.receive(event);
        return;
      default:
        this.noble.receive(packet);
    }
  }

  #onCommandComplete(packet: Buffer): void {
    const opcode = packet.readUInt16LE(4);
    const status = packet[6] ?? Status.success;
    const expected = this.#commands.answer(opcode, status, packet.readUInt8(3));
    if (this.#up) {
      if (opcode === Opcode.reset && !expected) this.abandon('The controller has reset itself.');
    } else if (expected && status === Status.success) {
      if (opcode === Opcode.readLocalName) this.#isBumble = packet.includes('Bumble');
      // Only then, because noble reads the results without looking at the status.
      this.noble.receive(packet);
    }
  }
}
