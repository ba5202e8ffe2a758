import { canonicalUuid, type WriteMode } from '@gattway/protocol';
import { checkLength } from '../att/values.ts';
import { blameForWrite, handleOf, noSuchAttribute } from './attributes.ts';
import type { Arguments } from './daemon.ts';
import type { Objects } from './objects.ts';

const CLIENT_CONFIGURATION = canonicalUuid(0x2902);
/** Writes without response that bluetoothd may hold, before the device must show that it has had them. */
const MAX_UNCONFIRMED = 64;

interface Peer {
  call(path: string, member: string, ...args: Arguments): Promise<unknown[]>;
  /** Resolves with whether it has sent a write without response by a quicker way than a call. */
  stream?(path: string, value: Uint8Array): Promise<boolean>;
  value(handle: number, value: Uint8Array): void;
}

/** Reads, writes and subscriptions on one device, one at a time. */
export class Values {
  /** Paths. */
  readonly subscribed = new Set<string>();
  readonly #objects: Objects;
  readonly #device: string;
  readonly #peer: Peer;
  #paths = new Map<number, string>();
  /** An attribute that can be read without effect. */
  #probe: string | undefined;
  #unconfirmed = 0;
  #reading: string | undefined;
  #held: [path: string, value: Buffer] | undefined;

  constructor(objects: Objects, device: string, peer: Peer) {
    this.#objects = objects;
    this.#device = device;
    this.#peer = peer;
  }

  /** Takes in the device's present attributes. */
  index(): void {
    const descriptors = this.#objects.under(this.#device, 'GattDescriptor');
    const attributes = [...this.#objects.under(this.#device, 'GattCharacteristic'), ...descriptors];
    this.#paths = new Map(attributes.map(([path]) => [handleOf(path), path]));
    this.#probe = descriptors.find(([, { UUID }]) => UUID === CLIENT_CONFIGURATION)?.[0];
  }

  async read(handle: number): Promise<Uint8Array> {
    const path = (this.#reading = this.#pathOf(handle));
    try {
      const [value] = (await this.#peer.call(path, 'ReadValue', 'a{sv}', [])) as [Buffer];
      if (this.#held?.[1].equals(value)) this.#held = undefined;
      return new Uint8Array(value);
    } finally {
      this.#reading = undefined;
      this.#release();
    }
  }

  async write(handle: number, value: Uint8Array, mode: WriteMode, mtu: number): Promise<void> {
    checkLength(value, mode, mtu);
    const type = mode === 'without-response' ? 'command' : 'request';
    const path = this.#pathOf(handle);
    if (type === 'request' || !(await this.#peer.stream?.(path, value))) {
      await this.#peer.call(path, 'WriteValue', 'aya{sv}', value, [['type', ['s', type]]]).catch((error) => {
        const service = this.#objects.get('GattService', path.replace(/\/char.*/, ''));
        throw blameForWrite(error, service?.UUID, mode);
      });
    }
    this.#unconfirmed = type === 'command' ? this.#unconfirmed + 1 : 0;
    if (this.#unconfirmed < MAX_UNCONFIRMED || !this.#probe) return;
    // bluetoothd queues commands without limit, but sends a request only after them. A refusal will do.
    this.#unconfirmed = 0;
    await this.#peer.call(this.#probe, 'ReadValue', 'a{sv}', []).catch(() => {});
  }

  /** AcquireNotify is not used: bluetoothd drops the values that come before its socket is ready, or when it is full. */
  async subscribe(handle: number): Promise<void> {
    const path = this.#pathOf(handle);
    // First, because some devices notify before they answer.
    this.subscribed.add(path);
    try {
      await this.#peer.call(path, 'StartNotify');
    } catch (error) {
      this.subscribed.delete(path);
      throw error;
    }
  }

  async unsubscribe(handle: number): Promise<void> {
    const path = this.#pathOf(handle);
    if (this.subscribed.delete(path)) await this.#peer.call(path, 'StopNotify');
  }

  /**
   * BlueZ signals the result of a read just as it does a notification, right before its reply. So during a
   * read, the latest value waits to see which it is.
   */
  hear(path: string, value: Buffer): void {
    if (!this.subscribed.has(path)) return;
    this.#release();
    this.#held = [path, value];
    if (path !== this.#reading) this.#release();
  }

  #release(): void {
    const held = this.#held;
    this.#held = undefined;
    if (held) this.#peer.value(handleOf(held[0]), new Uint8Array(held[1]));
  }

  #pathOf(handle: number): string {
    const path = this.#paths.get(handle);
    if (!path) throw noSuchAttribute();
    return path;
  }
}
