import { Listeners } from '../listeners.ts';
import { entriesOf, type Message, type Variants } from './bus.ts';

/** The interfaces of BlueZ that are used, by the name between `org.bluez.` and `1`, with their properties. */
export interface Interfaces {
  Adapter: { Address: string; Powered: boolean };
  Device: {
    Address: string;
    AddressType: 'public' | 'random';
    Name?: string;
    Appearance?: number;
    TxPower?: number;
    /** Present while a scan hears the device. */
    RSSI?: number;
    UUIDs?: string[];
    ManufacturerData?: Variants<number>;
    ServiceData?: Variants;
    Connected: boolean;
    ServicesResolved: boolean;
    Paired: boolean;
    /** From BlueZ 5.65. */
    Bonded?: boolean;
    Trusted: boolean;
  };
  GattService: { UUID: string; Primary: boolean; Includes?: string[] };
  GattCharacteristic: {
    UUID: string;
    Flags: string[];
    MTU?: number;
    Value?: Buffer;
    WriteAcquired?: boolean;
  };
  GattDescriptor: { UUID: string };
}

export type Kind = keyof Interfaces;
export type Device = Interfaces['Device'];

export type Change = {
  [K in Kind]: {
    event: 'added' | 'changed' | 'removed';
    kind: K;
    path: string;
    values: Partial<Interfaces[K]>;
  };
}[Kind];

export type ManagedInterfaces = [name: string, properties: Variants][];

/** A copy of bluetoothd's objects, kept up to date from its signals. */
export class Objects {
  readonly changes = new Listeners<Change>();
  readonly #byKind: { [K in Kind]: Map<string, Interfaces[K]> } = {
    Adapter: new Map(),
    Device: new Map(),
    GattService: new Map(),
    GattCharacteristic: new Map(),
    GattDescriptor: new Map(),
  };

  get<K extends Kind>(kind: K, path: string): Interfaces[K] | undefined {
    return this.#byKind[kind].get(path);
  }

  /** In the order of their paths, which for attributes is that of their handles. */
  under<K extends Kind>(parent: string, kind: K): [path: string, Interfaces[K]][] {
    const found = [...this.#byKind[kind]].filter(([path]) => path.startsWith(`${parent}/`));
    return found.sort(([a], [b]) => (a < b ? -1 : 1));
  }

  add(path: string, interfaces: ManagedInterfaces): void {
    for (const [name, properties] of interfaces) {
      this.#apply('added', name, path, Object.fromEntries(entriesOf(properties)));
    }
  }

  follow({ member, path = '', body = [] }: Message): void {
    if (member === 'InterfacesAdded') {
      this.add(...(body as [string, ManagedInterfaces]));
    } else if (member === 'InterfacesRemoved') {
      const [removed, names] = body as [string, string[]];
      for (const name of names) this.#apply('removed', name, removed, {});
    } else if (member === 'PropertiesChanged') {
      const [name, changed, gone] = body as [string, Variants, string[]];
      const entries = [...entriesOf(changed), ...gone.map((key) => [key, undefined] as const)];
      this.#apply('changed', name, path, Object.fromEntries(entries));
    }
  }

  /** A removal is told with the object's last values. */
  #apply(event: Change['event'], name: string, path: string, values: object): void {
    const kind = /^org\.bluez\.(\w+)1$/.exec(name)?.[1] as Kind;
    const objects = this.#byKind[kind] as Map<string, object> | undefined;
    const known = objects?.get(path);
    if (!objects || (!known && event !== 'added')) return;
    if (event === 'removed') objects.delete(path);
    else objects.set(path, { ...known, ...values });
    this.changes.emit({ event, kind, path, values: event === 'removed' ? known : values } as Change);
  }
}

export function isBonded({ Bonded, Paired }: Partial<Device>): boolean {
  return Bonded ?? Paired ?? false;
}

/** The address under which a device was first heard. */
export function addressInPath(path: string): string {
  return path
    .slice(path.indexOf('/dev_') + '/dev_'.length)
    .replaceAll('_', ':')
    .toLowerCase();
}

/** The identity address, once a device with a private address has bonded. */
export function addressOf({ Address }: Device): string {
  return Address.toLowerCase();
}
