import type { GatewayNotificationParams } from '@gattway/protocol';
import { optional, toByte, toDataView, toDOMString, toSequence, toUnsignedShort } from '../idl/convert.ts';
import { defineInterface, INTERNAL } from '../idl/interface.ts';
import { perform, Refusal } from '../idl/operation.ts';
import { BluetoothManufacturerDataMap, BluetoothServiceDataMap } from './bluetooth-data-maps.ts';
import { BluetoothDevice } from './bluetooth-device.ts';
import { resolveService } from './bluetooth-uuid.ts';

const NAME = 'BluetoothAdvertisingEvent';

interface Members {
  device: BluetoothDevice;
  uuids: readonly string[];
  name: string | null;
  appearance: number | null;
  txPower: number | null;
  rssi: number | null;
  manufacturerData: ReadonlyMap<number, DataView>;
  serviceData: ReadonlyMap<string, DataView>;
}

function readMembers(init: Partial<Members> | undefined): Members {
  if (!(init?.device instanceof BluetoothDevice)) throw new Refusal("'device' must be a BluetoothDevice.");
  return {
    device: init.device,
    uuids: Object.freeze(toSequence(init.uuids ?? [], resolveService)),
    name: optional(init.name, toDOMString) ?? null,
    appearance: optional(init.appearance, toUnsignedShort) ?? null,
    txPower: optional(init.txPower, toByte) ?? null,
    rssi: optional(init.rssi, toByte) ?? null,
    manufacturerData: init.manufacturerData ?? new BluetoothManufacturerDataMap(INTERNAL, []),
    serviceData: init.serviceData ?? new BluetoothServiceDataMap(INTERNAL, []),
  };
}

export class BluetoothAdvertisingEvent extends Event {
  readonly #members: Members;

  constructor(type: string, init: EventInit & Partial<Members>) {
    super(type, init);
    this.#members = perform(NAME, undefined, () => readMembers(init));
  }

  get device(): BluetoothDevice {
    return this.#members.device;
  }

  get uuids(): readonly string[] {
    return this.#members.uuids;
  }

  get name(): string | null {
    return this.#members.name;
  }

  get appearance(): number | null {
    return this.#members.appearance;
  }

  get txPower(): number | null {
    return this.#members.txPower;
  }

  get rssi(): number | null {
    return this.#members.rssi;
  }

  get manufacturerData(): ReadonlyMap<number, DataView> {
    return this.#members.manufacturerData;
  }

  get serviceData(): ReadonlyMap<string, DataView> {
    return this.#members.serviceData;
  }
}
defineInterface(BluetoothAdvertisingEvent, NAME, { length: 2 });

export function createAdvertisingEvent(
  device: BluetoothDevice,
  { services, manufacturerData, serviceData, ...rest }: GatewayNotificationParams<'advertisement'>,
): BluetoothAdvertisingEvent {
  return new BluetoothAdvertisingEvent('advertisementreceived', {
    ...rest,
    bubbles: true,
    device,
    uuids: services,
    manufacturerData: new BluetoothManufacturerDataMap(
      INTERNAL,
      manufacturerData.map(({ company, data }) => [company, toDataView(data)]),
    ),
    serviceData: new BluetoothServiceDataMap(
      INTERNAL,
      serviceData.map(({ service, data }) => [service, toDataView(data)]),
    ),
  });
}
