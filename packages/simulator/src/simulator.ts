import { controllerAddress, numberedAddress } from './address.ts';
import { within } from './checks.ts';
import { AdvertisingEvents } from './controller/advertising-events.ts';
import type { SharedAir } from './controller/controller.ts';
import { type ControllerOptions, resolveSettings, type Settings } from './controller/settings.ts';
import type { DeviceDefinition, VirtualDevice } from './device/definition.ts';
import { Device } from './device/device.ts';
import { record } from './queues.ts';
import { Adapter, type VirtualController } from './virtual-controller.ts';

const VIOLATIONS_KEPT = 1000;
const NUMBERED_FAMILY = 0xde;

export interface SimulatorOptions extends ControllerOptions {
  devices?: readonly DeviceDefinition[];
}

/** The air is the simulator's, so a further controller has every option but that. */
export type VirtualControllerOptions = Omit<ControllerOptions, 'air'>;

/** Virtual devices on one air, and the first controller among them. */
export interface Simulator extends VirtualController {
  readonly devices: readonly VirtualDevice[];
  /** The simulator itself, and then those that were added. */
  readonly controllers: readonly VirtualController[];
  /** What the hosts of all controllers did that HCI, L2CAP or ATT forbid. At least the latest 1,000 are kept. */
  readonly violations: readonly string[];

  add(definition: DeviceDefinition): VirtualDevice;
  /** Takes a device away for good. Its link is lost at once. */
  remove(device: VirtualDevice): void;
  /** Finds a device by name or address. Throws if there is none. */
  device(nameOrAddress: string): VirtualDevice;

  /** Puts another controller, with an address of its own, among the same devices. */
  addController(options?: VirtualControllerOptions): VirtualController;
  /** Closes every controller. */
  close(): Promise<void>;
}

export function createSimulator(options: SimulatorOptions = {}): Simulator {
  const simulator = new VirtualRadio(resolveSettings(options));
  for (const definition of options.devices ?? []) simulator.add(definition);
  return simulator;
}

class VirtualRadio extends Adapter implements Simulator {
  readonly violations: string[];
  readonly #devices: Set<Device>;
  readonly #shared: SharedAir;
  readonly #added: Adapter[] = [];
  #devicesAdded = 0;
  #closed = false;

  constructor(settings: Settings) {
    const violations: string[] = [];
    const devices = new Set<Device>();
    const shared: SharedAir = {
      peripherals: devices,
      events: new AdvertisingEvents(settings.air, devices),
      reportViolation: (message) => record(violations, message, VIOLATIONS_KEPT),
    };
    super(settings, shared);
    this.violations = violations;
    this.#devices = devices;
    this.#shared = shared;
  }

  get devices(): VirtualDevice[] {
    return [...this.#devices];
  }

  get controllers(): VirtualController[] {
    return [this, ...this.#added];
  }

  add(definition: DeviceDefinition): VirtualDevice {
    const serial = ++this.#devicesAdded;
    return within(`Device ${definition?.name ?? serial}`, () => {
      const changed = (device: Device): void => this.#shared.events.changed(device);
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
    this.#shared.events.changed(device);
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

  addController(options: VirtualControllerOptions = {}): VirtualController {
    if (this.#closed) throw new Error('The simulator is closed');
    const settings = resolveSettings(options, this.#spareAddress());
    const misplaced = ['air', 'devices'].find((key) => key in options);
    if (misplaced) throw new TypeError(`All controllers share "${misplaced}": give it to createSimulator`);
    if (this.#hasAddress(settings.address.text)) {
      throw new Error(`Another controller has the address ${settings.address.text}`);
    }
    const controller = new Adapter(settings, this.#shared);
    this.#added.push(controller);
    return controller;
  }

  override async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([super.close(), ...this.#added.map((controller) => controller.close())]);
  }

  #hasAddress(text: string): boolean {
    return this.controllers.some(({ address }) => address === text);
  }

  #spareAddress(): string {
    let serial = this.controllers.length + 1;
    while (this.#hasAddress(controllerAddress(serial))) serial++;
    return controllerAddress(serial);
  }
}
