import type { Duplex } from 'node:stream';
import { numberedAddress } from './address.ts';
import { type Bytes, toBuffer } from './bytes.ts';
import { checkInteger, within } from './checks.ts';
import { Controller } from './controller/controller.ts';
import { type AirTime, Listening } from './controller/listening.ts';
import { type ControllerOptions, resolveSettings, type Settings } from './controller/settings.ts';
import type { DeviceDefinition, VirtualDevice } from './device/definition.ts';
import { Device } from './device/device.ts';
import { listen, type Listener, type ListenOptions } from './listener.ts';
import { type PacketChoice, type PacketLoss, PacketLosses } from './packet-loss.ts';
import { record } from './queues.ts';

const VIOLATIONS_KEPT = 1000;
const NUMBERED_FAMILY = 0xde;

export interface SimulatorOptions extends ControllerOptions {
  devices?: readonly DeviceDefinition[];
}

/** One virtual controller, and the devices around it. */
export interface Simulator {
  readonly devices: readonly VirtualDevice[];
  /** What hosts did that HCI, L2CAP or ATT forbid. At least the latest 1,000 are kept. */
  readonly violations: readonly string[];
  readonly scanning: boolean;
  /** A connection attempt is under way. */
  readonly connecting: boolean;
  /** How many of the controller's links are in use. */
  readonly linkCount: number;
  /** How much of the air scans and connection attempts have taken so far. */
  readonly airTime: { scanning: AirTime; connecting: AirTime };

  add(definition: DeviceDefinition): VirtualDevice;
  /** Takes a device away for good. Its link is lost at once. */
  remove(device: VirtualDevice): void;
  /** Finds a device by name or address. Throws if there is none. */
  device(nameOrAddress: string): VirtualDevice;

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

export function createSimulator(options: SimulatorOptions = {}): Simulator {
  const simulator = new VirtualRadio(resolveSettings(options));
  for (const definition of options.devices ?? []) simulator.add(definition);
  return simulator;
}

class VirtualRadio implements Simulator {
  readonly violations: string[] = [];
  readonly #settings: Settings;
  readonly #devices = new Set<Device>();
  readonly #listeners = new Set<Listener>();
  readonly #losses = new PacketLosses();
  #staleBytes: Buffer | undefined;
  readonly #scanning = new Listening();
  readonly #connecting = new Listening();
  #controller: Controller | undefined;
  #state: 'plugged in' | 'unplugged' | 'closed' = 'plugged in';
  #silent = false;
  #devicesAdded = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  get devices(): VirtualDevice[] {
    return [...this.#devices];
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

  get airTime(): Simulator['airTime'] {
    return { scanning: this.#scanning.airTime, connecting: this.#connecting.airTime };
  }

  get silent(): boolean {
    return this.#silent;
  }

  set silent(silent: boolean) {
    this.#silent = silent;
    this.#controller?.port.wake();
  }

  add(definition: DeviceDefinition): VirtualDevice {
    const serial = ++this.#devicesAdded;
    return within(`Device ${definition?.name ?? serial}`, () => {
      const changed = (device: Device): void => this.#controller?.advertisingChanged(device);
      const device = new Device(definition, numberedAddress(NUMBERED_FAMILY, serial), changed);
      if (this.devices.some(({ address }) => address === device.address)) {
        throw new Error(`Another device has the address ${device.address}`);
      }
      this.#devices.add(device);
      changed(device);
      return device;
    });
  }

  remove(device: VirtualDevice): void {
    if (!(device instanceof Device) || !this.#devices.delete(device)) return;
    device.dropLink();
    this.#controller?.advertisingChanged(device);
  }

  device(nameOrAddress: string): VirtualDevice {
    const { devices } = this;
    const found = devices.find(
      ({ name, address }) => name === nameOrAddress || address === nameOrAddress.toLowerCase(),
    );
    if (found) return found;
    const known = devices.map(({ name, address }) => name ?? address).join(', ') || 'none';
    throw new Error(`There is no virtual device "${nameOrAddress}". The devices are: ${known}`);
  }

  openTransport(): Duplex {
    if (this.#state !== 'plugged in') throw new Error(`The virtual controller is ${this.#state}`);
    this.#detach();
    this.#controller = new Controller({
      settings: this.#settings,
      peripherals: this.#devices,
      scanning: this.#scanning,
      connecting: this.#connecting,
      isSilent: () => this.#silent,
      reportViolation: (message) => record(this.violations, message, VIOLATIONS_KEPT),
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

  #detach(): void {
    this.#controller?.port.stream.destroy();
    this.#controller = undefined;
  }
}
