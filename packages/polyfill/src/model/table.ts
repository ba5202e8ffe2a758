import type { ServiceInfo } from '@gattway/protocol';
import { BluetoothRemoteGATTCharacteristic } from '../api/bluetooth-remote-gatt-characteristic.ts';
import { BluetoothRemoteGATTDescriptor } from '../api/bluetooth-remote-gatt-descriptor.ts';
import { BluetoothRemoteGATTService } from '../api/bluetooth-remote-gatt-service.ts';
import { INTERNAL } from '../idl/interface.ts';
import { Attribute } from './attribute.ts';
import type { Connection } from './connection.ts';

export class Service extends Attribute<BluetoothRemoteGATTService> {
  readonly kind = 'Service';
  readonly facade: BluetoothRemoteGATTService = new BluetoothRemoteGATTService(INTERNAL, this);
  isPrimary = true;
  includes: number[] = [];
  characteristics: Characteristic[] = [];
  /** Differs between two tables if the service's content does. */
  fingerprint = '';
}

export class Characteristic extends Attribute<BluetoothRemoteGATTCharacteristic> {
  readonly kind = 'Characteristic';
  readonly facade: BluetoothRemoteGATTCharacteristic = new BluetoothRemoteGATTCharacteristic(INTERNAL, this);
  descriptors: Descriptor[] = [];
}

export class Descriptor extends Attribute<BluetoothRemoteGATTDescriptor> {
  readonly kind = 'Descriptor';
  readonly facade: BluetoothRemoteGATTDescriptor = new BluetoothRemoteGATTDescriptor(INTERNAL, this);
}

export interface TableChanges {
  removed: Service[];
  added: Service[];
  changed: Service[];
}

/** The attributes of one connection. One that survives a change of table keeps its object. */
export class Table {
  services: Service[] = [];
  /** A preview has the first service of each UUID and its characteristics, but may lack all else. */
  isPreview = false;
  readonly #connection: Connection;
  #byId = new Map<number, Attribute>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get(id: number): Attribute | undefined {
    return this.#byId.get(id);
  }

  replace(infos: ServiceInfo[], isPreview: boolean): TableChanges {
    const wasPreview = this.isPreview;
    this.isPreview = isPreview;
    const previous = this.#byId;
    const before = this.services;
    const changed: Service[] = [];
    this.#byId = new Map();
    for (const attribute of previous.values()) attribute.isRemoved = true;

    const keep = <Kind extends Attribute>(
      Type: new (...args: ConstructorParameters<typeof Service>) => Kind,
      info: { id: number; uuid: string },
      parent?: Attribute,
    ): Kind => {
      const old = previous.get(info.id);
      const survives = old instanceof Type && old.uuid === info.uuid && old.parent === parent;
      const attribute = survives ? old : new Type(this.#connection, info, parent);
      attribute.isRemoved = false;
      this.#byId.set(info.id, attribute);
      return attribute;
    };

    this.services = infos.map((info) => {
      const service = keep(Service, info);
      const fingerprint = JSON.stringify(info.characteristics);
      const ids = (children: { id: number }[]): string => children.map(({ id }) => id).join();
      const differs = wasPreview
        ? ids(service.characteristics) !== ids(info.characteristics)
        : service.fingerprint !== fingerprint;
      if (service.fingerprint && differs) changed.push(service);
      service.fingerprint = fingerprint;
      service.isPrimary = info.primary;
      service.includes = info.includes;
      service.characteristics = info.characteristics.map((child) => {
        const characteristic = keep(Characteristic, child, service);
        characteristic.properties = child.properties;
        characteristic.descriptors = child.descriptors.map((each) => keep(Descriptor, each, characteristic));
        return characteristic;
      });
      return service;
    });
    const wasLeftOut = ({ isPrimary, uuid }: Service): boolean =>
      wasPreview && (!isPrimary || before.some((other) => other.uuid === uuid && !other.isRemoved));
    return {
      removed: before.filter((service) => service.isRemoved),
      added: this.services.filter((service) => !before.includes(service) && !wasLeftOut(service)),
      changed,
    };
  }
}
