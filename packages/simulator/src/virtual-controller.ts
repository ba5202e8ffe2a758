import type { Duplex } from 'node:stream';
import type { Peripheral } from './air.ts';
import { type Bytes, toBuffer } from './bytes.ts';
import { checkInteger } from './checks.ts';
import { Controller, type SharedAir } from './controller/controller.ts';
import { type AirTime, Listening } from './controller/listening.ts';
import type { Settings } from './controller/settings.ts';
import type { VirtualDevice } from './device/definition.ts';
import { Device } from './device/device.ts';
import { listen, type Listener, type ListenOptions } from './listener.ts';
import { type PacketChoice, type PacketLoss, PacketLosses } from './packet-loss.ts';

/** One controller on a simulator's air. */
export interface VirtualController {
  /** Its public address. */
  readonly address: string;
  /** The devices that it has a link to. */
  readonly linkedDevices: readonly VirtualDevice[];
  readonly scanning: boolean;
  /** A connection attempt is under way. */
  readonly connecting: boolean;
  /** How many of the controller's links are in use. */
  readonly linkCount: number;
  /** How much of the air scans and connection attempts have taken so far. */
  readonly airTime: { scanning: AirTime; connecting: AirTime };

  /** How strongly this controller hears a device, in dBm. With `null` the device is out of its range. */
  setSignal(device: VirtualDevice, signal: number | null): void;
  /** Goes back to the `rssi` that the device declares. */
  resetSignal(device: VirtualDevice): void;

  /** H4 bytes to and from a freshly reset controller. The previous host's stream is closed. */
  openTransport(): Duplex;
  /** Serves the same to each host that connects. */
  listen(options?: ListenOptions): Promise<Listener>;
  close(): Promise<void>;

  /** While true the controller hears nothing and says nothing, on this transport and on new ones. */
  silent: boolean;
  /** Sends Hardware Error, loses all state, and then ignores every command but Reset. */
  hardwareError(code?: number): void;
  /** Loses all state, links included, without a word to the host. */
  resetController(): void;
  /** Closes the host's stream, and refuses new ones until `plugIn`. */
  unplug(): void;
  plugIn(): void;
  /** Loses the next `count` HCI packets of a kind, or that a function chooses, on this transport and on new ones. */
  losePackets(which: PacketChoice, count?: number): PacketLoss;
  /** The next host reads these bytes first, as if an earlier one had left them unread. */
  leaveStaleBytes(bytes: Bytes): void;
  /**
   * Advertises once from each of `count` addresses never heard before, as fast as the host reads.
   * Needs a scan, and ends with it. Resolves with the number sent.
   */
  floodAdvertisements(count: number): Promise<number>;
}

/** The part of a controller that outlasts its hosts. Each host gets a fresh `Controller`. */
export class Adapter implements VirtualController {
  readonly #settings: Settings;
  readonly #shared: SharedAir;
  readonly #signals = new WeakMap<Peripheral, number | null>();
  readonly #listeners = new Set<Listener>();
  readonly #losses = new PacketLosses();
  #staleBytes: Buffer | undefined;
  readonly #scanning = new Listening();
  readonly #connecting = new Listening();
  #controller: Controller | undefined;
  #state: 'plugged in' | 'unplugged' | 'closed' = 'plugged in';
  #silent = false;

  constructor(settings: Settings, shared: SharedAir) {
    this.#settings = settings;
    this.#shared = shared;
  }

  get address(): string {
    return this.#settings.address.text;
  }

  get linkedDevices(): VirtualDevice[] {
    const links = [...(this.#controller?.links.values() ?? [])];
    return links.map((link) => link.peripheral).filter((peripheral) => peripheral instanceof Device);
  }

  get scanning(): boolean {
    return this.#controller?.scanner.enabled ?? false;
  }

  get connecting(): boolean {
    return this.#controller?.attempt !== undefined;
  }

  get linkCount(): number {
    return this.#controller?.links.size ?? 0;
  }

  get airTime(): VirtualController['airTime'] {
    return { scanning: this.#scanning.airTime, connecting: this.#connecting.airTime };
  }

  get silent(): boolean {
    return this.#silent;
  }

  set silent(silent: boolean) {
    this.#silent = silent;
    this.#controller?.port.wake();
  }

  setSignal(device: VirtualDevice, signal: number | null): void {
    const peripheral = this.#peripheralOf(device);
    this.#signals.set(peripheral, signal === null ? null : checkInteger('signal', signal, -127, 20));
    this.#controller?.signalChanged(peripheral);
  }

  resetSignal(device: VirtualDevice): void {
    const peripheral = this.#peripheralOf(device);
    this.#signals.delete(peripheral);
    this.#controller?.signalChanged(peripheral);
  }

  openTransport(): Duplex {
    if (this.#state !== 'plugged in') throw new Error(`The virtual controller is ${this.#state}`);
    this.#detach();
    this.#controller = new Controller({
      ...this.#shared,
      settings: this.#settings,
      signals: this.#signals,
      scanning: this.#scanning,
      connecting: this.#connecting,
      isSilent: () => this.#silent,
    });
    const { port } = this.#controller;
    port.losses = this.#losses;
    if (this.#staleBytes?.length) port.stream.push(this.#staleBytes);
    this.#staleBytes = undefined;
    return port.stream;
  }

  async listen(options: ListenOptions = {}): Promise<Listener> {
    if (this.#state === 'closed') throw new Error('The virtual controller is closed');
    const listener = await listen(options, () =>
      this.#state === 'plugged in' ? this.openTransport() : undefined,
    );
    this.#listeners.add(listener);
    return listener;
  }

  async close(): Promise<void> {
    this.#state = 'closed';
    this.#detach();
    await Promise.all([...this.#listeners].map((listener) => listener.close()));
    this.#listeners.clear();
  }

  hardwareError(code = 0): void {
    this.#controller?.crash(checkInteger('code', code, 0, 255));
  }

  resetController(): void {
    this.#controller?.reset();
  }

  unplug(): void {
    if (this.#state === 'plugged in') this.#state = 'unplugged';
    this.#detach();
  }

  plugIn(): void {
    if (this.#state === 'unplugged') this.#state = 'plugged in';
  }

  losePackets(which: PacketChoice, count = 1): PacketLoss {
    return this.#losses.add(which, count);
  }

  leaveStaleBytes(bytes: Bytes): void {
    this.#staleBytes = toBuffer(bytes);
  }

  async floodAdvertisements(count: number): Promise<number> {
    checkInteger('count', count, 0, 0xffff_ffff);
    if (!this.#controller?.scanner.enabled)
      throw new Error('Nobody is scanning, so nobody would hear a flood');
    return this.#controller.scanner.flood(count);
  }

  #peripheralOf(device: VirtualDevice): Peripheral {
    if (device instanceof Device && this.#shared.peripherals.has(device)) return device;
    throw new TypeError('device must be a device of this simulator, as simulator.device(name) returns');
  }

  #detach(): void {
    this.#controller?.port.stream.destroy();
    this.#controller = undefined;
  }
}
