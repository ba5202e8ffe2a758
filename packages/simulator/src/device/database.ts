import { CHARACTERISTIC_NAMES, SERVICE_NAMES } from '@gattway/protocol';
import { checkKeys, within } from '../checks.ts';
import type { AttributeTable, ConnectionHook, GattModule, HostDatabase, HostService } from './ble-host.ts';
import { Characteristic, type ValueSender } from './characteristic.ts';
import type { ServiceDefinition, Uuid, VirtualDevice } from './definition.ts';
import { describeUuid, resolveUuid } from './uuids.ts';

export interface HandleRange {
  start: number;
  end: number;
}

interface Service extends HandleRange {
  definition: ServiceDefinition;
  hostObject: HostService;
  characteristics: Characteristic[];
}

type HookName = 'restoreSubscriptions' | 'announceSubscriptions' | 'disconnected' | 'bonded';

/** A device's services, kept in ble-host's attribute table. */
export class Database {
  table: AttributeTable = [];
  /** What ble-host wants called in the life of each connection. */
  readonly hooks: Partial<Record<HookName, ConnectionHook>> = {};
  readonly #device: VirtualDevice;
  readonly #sender: ValueSender;
  readonly #host: HostDatabase;
  #services: Service[] = [];

  constructor(gatt: GattModule, device: VirtualDevice, sender: ValueSender) {
    this.#device = device;
    this.#sender = sender;
    this.#host = new gatt.GattServerDb(
      (hook) => (this.hooks.restoreSubscriptions = hook),
      (hook) => (this.hooks.announceSubscriptions = hook),
      (hook) => (this.hooks.disconnected = hook),
      (hook) => (this.hooks.bonded = hook),
      (table) => (this.table = table),
    );
    // Its built-in services cannot be changed, so devices declare their own. Their handles stay unused.
    this.table.length = 0;
  }

  /** Adds these and the services they include, and returns the handles that they span. */
  add(definitions: readonly ServiceDefinition[]): HandleRange {
    const added: Service[] = [];
    const build = (definition: ServiceDefinition): Service => {
      checkKeys('A service', definition, ['uuid', 'secondary', 'includes', 'characteristics']);
      return within(`service ${describeUuid(definition.uuid)}`, () => {
        const known = [...this.#services, ...added].find((each) => each.definition === definition);
        if (known) return known;
        const service = this.#create(definition);
        added.push(service);
        for (const included of definition.includes ?? []) {
          service.hostObject.includedServices.push(build(included).hostObject);
        }
        return service;
      });
    };
    definitions.forEach(build);
    if (added.length === 0) throw new Error('The device has this service already');
    this.#host.addServices(added.map((service) => service.hostObject));
    for (const service of added) {
      const { startHandle = 0, endHandle = 0, includedServices } = service.hostObject;
      Object.assign(service, { start: startHandle, end: endHandle });
      let handle = startHandle + 1 + includedServices.length;
      for (const characteristic of service.characteristics)
        handle = characteristic.placeAt(handle, this.table);
    }
    this.#services = [...this.#services, ...added].sort((a, b) => a.start - b.start);
    return {
      start: Math.min(...added.map(({ start }) => start)),
      end: Math.max(...added.map(({ end }) => end)),
    };
  }

  remove(uuid: Uuid, index: number): HandleRange {
    const wanted = resolveUuid(uuid, SERVICE_NAMES);
    const service = this.#services.filter((each) => each.hostObject.uuid === wanted)[index];
    if (!service) throw new Error(`The device has no service ${describeUuid(uuid)}`);
    this.#services = this.#services.filter((each) => each !== service);
    this.#host.removeService(service.hostObject);
    for (const characteristic of service.characteristics) characteristic.setSubscription(false, false);
    return service;
  }

  find(uuid: Uuid, index: number): Characteristic | undefined {
    const wanted = resolveUuid(uuid, CHARACTERISTIC_NAMES);
    return this.#services.flatMap((each) => each.characteristics).filter((each) => each.uuid === wanted)[
      index
    ];
  }

  #create(definition: ServiceDefinition): Service {
    const uuid = resolveUuid(definition.uuid, SERVICE_NAMES);
    const characteristics = (definition.characteristics ?? []).map((each) =>
      within(
        `characteristic ${describeUuid(each.uuid)}`,
        () => new Characteristic(this.#device, each, this.#sender),
      ),
    );
    const hostObject = {
      uuid,
      isSecondaryService: definition.secondary ?? false,
      includedServices: [],
      characteristics: characteristics.map((each) => each.hostObject),
    };
    return { definition, hostObject, characteristics, start: 0, end: 0 };
  }
}
