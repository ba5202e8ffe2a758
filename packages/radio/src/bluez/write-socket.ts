import { messageOf } from '../errors.ts';
import { loadLibc } from '../sources/hci-socket.ts';
import type { Daemon } from './daemon.ts';
import { callForDescriptor, pollUntil } from './descriptors.ts';

/** Acquiring a socket costs about as much as this many writes over D-Bus. */
const WORTHWHILE = 8;
const SIOCOUTQ = 0x5411;

/** Carries a run of writes without response to one characteristic, through the socket that AcquireWrite gives. */
export class WriteSocket {
  readonly #daemon: Daemon;
  #acquired: { path: string; fd: number } | undefined;
  #run = { path: '', length: 0 };
  /** Set once the link has ended, or a socket could not be had. */
  #isOver = false;

  constructor(daemon: Daemon) {
    this.#daemon = daemon;
  }

  /** Resolves with false if the value must go over D-Bus. */
  async send(path: string, value: Uint8Array): Promise<boolean> {
    // bluetoothd takes an empty packet for the end of the socket.
    if (value.length === 0) return false;
    if (this.#run.path !== path) this.#run = { path, length: 0 };
    if (++this.#run.length === WORTHWHILE && !this.#acquired && !this.#isOver) await this.#acquire(path);
    const acquired = this.#acquired;
    return acquired?.path === path && loadLibc().write(acquired.fd, value, value.length) === value.length;
  }

  /**
   * Comes before each call to the device, which could otherwise overtake what is in the socket.
   * `writing` is the attribute that the call will write, which BlueZ refuses while it is acquired.
   */
  async makeWay(writing?: string): Promise<void> {
    if (!this.#acquired) return;
    const { path } = this.#acquired;
    const daemon = this.#daemon;
    const { command } = daemon.settings.deadlines;
    if (!(await pollUntil(command, () => this.#isDrained()))) throw new Error('bluetoothd reads no writes');
    if (writing !== path) return;
    this.#release();
    await pollUntil(command, async () => {
      await daemon.catchUp();
      return !daemon.objects.get('GattCharacteristic', path)?.WriteAcquired;
    });
  }

  close(): void {
    this.#isOver = true;
    this.#release();
  }

  async #acquire(path: string): Promise<void> {
    const { owner, objects, settings } = this.#daemon;
    // Through the socket, bluetoothd would sign each write to such a characteristic.
    if (objects.get('GattCharacteristic', path)?.Flags.includes('authenticated-signed-writes')) return;
    const method = { interface: 'org.bluez.GattCharacteristic1', member: 'AcquireWrite', signature: 'a{sv}' };
    try {
      const call = { destination: owner, path, ...method, body: [[]] };
      this.#acquired = { path, fd: await callForDescriptor(call, settings.deadlines.command) };
      if (this.#isOver) this.#release();
    } catch (error) {
      this.#isOver = true;
      settings.log.debug(
        { reason: messageOf(error) },
        'Cannot acquire a socket for writes, so they go over D-Bus',
      );
    }
  }

  #isDrained(): boolean {
    const unread = new Int32Array(1);
    if (this.#acquired) loadLibc().ioctl(this.#acquired.fd, SIOCOUTQ, 'void *', unread);
    return unread[0] === 0;
  }

  #release(): void {
    if (this.#acquired) loadLibc().close(this.#acquired.fd);
    this.#acquired = undefined;
    this.#run.length = 0;
  }
}
