// Turns what a gateway read from a device into a declaration for the simulator.
import { canonicalUuid, Property, uuidAlias } from '@gattway/protocol';
import type { ClonedDevice } from '@gattway/server/admin';
import {
  createSimulator,
  type Advertising,
  type Bytes,
  type CharacteristicDefinition,
  type CharacteristicProperty,
  type DescriptorDefinition,
  type DeviceDefinition,
  type ServiceDefinition,
} from '@gattway/simulator';

type Service = ClonedDevice['services'][number];
type Characteristic = Service['characteristics'][number];
type Attribute = Characteristic['descriptors'][number];
/** Told of whatever the declaration lacks. */
type Warn = (message: string) => void;

const DEVICE_NAME = canonicalUuid(0x2a00);
const MAX_NAME_BYTES = 248;
/** The simulator makes these descriptors from a characteristic's properties. */
const IMPLIED_DESCRIPTORS = [0x2900, 0x2902].map(canonicalUuid);
const PROPERTIES = Object.keys(Property).filter((name) => name !== 'extendedProperties');
const WHY_UNREAD = {
  secured: 'can be read only after pairing',
  refused: 'was refused by the device',
  unsafe: 'was not read, because BlueZ might have paired to read it',
};

export function declarationOf({ sighting, mtu, services }: ClonedDevice, warn: Warn): DeviceDefinition {
  const { address, addressType } = sighting;
  const name = [deviceNameOf(services), sighting.name].find(
    (each) => each && Buffer.byteLength(each) <= MAX_NAME_BYTES,
  );
  const advertising = fitted(advertisingOf(sighting, name), name, warn);
  return { name, address, addressType, mtu, advertising, services: servicesOf(services, warn) };
}

function deviceNameOf(services: Service[]): string | undefined {
  const all = services.flatMap(({ characteristics }) => characteristics);
  const value = all.find(({ uuid }) => uuid === DEVICE_NAME)?.value;
  return value && Buffer.from(value, 'hex').toString().split('\0')[0];
}

function advertisingOf(sighting: ClonedDevice['sighting'], deviceName: string | undefined): Advertising {
  const { name, services, manufacturerData, serviceData, appearance, txPower, connectable } = sighting;
  return {
    name: name === deviceName ? undefined : (name ?? false),
    services: services.map(shortUuid),
    manufacturerData: some(manufacturerData.map(({ company, data }) => ({ company, data: bytesOf(data) }))),
    serviceData: some(
      serviceData.map(({ service, data }) => ({ service: shortUuid(service), data: bytesOf(data) })),
    ),
    appearance,
    txPower: txPower === undefined ? undefined : Math.max(txPower, -127),
    connectable: connectable ? undefined : false,
  };
}

/** A device may say more, in turns or in extended packets, than the simulator's two packets hold. */
function fitted(advertising: Advertising, name: string | undefined, warn: Warn): Advertising {
  try {
    createSimulator({ devices: [{ name, advertising }] });
    return advertising;
  } catch (error) {
    const key = (['serviceData', 'manufacturerData', 'services'] as const).find(
      (each) => advertising[each]?.length,
    );
    if (!key) throw error;
    warn(`The advertisement is too long for the simulator. An entry of its ${key} is left out.`);
    return fitted({ ...advertising, [key]: advertising[key]?.slice(0, -1) }, name, warn);
  }
}

/** An included service is the same object wherever it stands, which is how the simulator knows it. */
function servicesOf(services: Service[], warn: Warn): ServiceDefinition[] {
  const declared = new Map<Service, ServiceDefinition>();
  const declare = (service: Service, within: Service[]): ServiceDefinition => {
    const known = declared.get(service);
    if (known) return known;
    const path = [...within, service];
    const included = service.includes.flatMap((index) => services[index] ?? []);
    const acyclic = included.filter((each) => !path.includes(each));
    if (acyclic.length < included.length)
      warn(`A circular include of ${shortUuid(service.uuid)} is left out.`);
    const definition = {
      uuid: shortUuid(service.uuid),
      secondary: service.primary ? undefined : true,
      includes: some(acyclic.map((each) => declare(each, path))),
      characteristics: some(service.characteristics.map((each) => characteristicOf(each, warn))),
    };
    declared.set(service, definition);
    return definition;
  };
  return services.map((service) => declare(service, []));
}

function characteristicOf(characteristic: Characteristic, warn: Warn): CharacteristicDefinition {
  const { uuid, ...rest } = attributeOf(characteristic, warn);
  const descriptors = characteristic.descriptors.filter((each) => !IMPLIED_DESCRIPTORS.includes(each.uuid));
  return {
    uuid,
    properties: (PROPERTIES as CharacteristicProperty[]).filter(
      (name) => characteristic.properties & Property[name],
    ),
    ...rest,
    descriptors: some(descriptors.map((each) => attributeOf(each, warn))),
  };
}

function attributeOf({ uuid, value, unread }: Attribute, warn: Warn): DescriptorDefinition {
  if (unread) warn(`The value of ${shortUuid(uuid)} ${WHY_UNREAD[unread]}. It is left empty.`);
  return {
    uuid: shortUuid(uuid),
    value: value === undefined ? undefined : textOrBytes(value),
    security: unread === 'secured' ? 'encrypted' : undefined,
  };
}

function shortUuid(uuid: string): string {
  return uuidAlias(uuid) === undefined ? uuid : uuid.slice(0, 8).replace(/^0000/, '');
}

function bytesOf(hex: string): number[] {
  return [...Buffer.from(hex, 'hex')];
}

/** One or two bytes are more likely a number, even if they can be printed. */
function textOrBytes(hex: string): Bytes {
  const text = Buffer.from(hex, 'hex').toString('latin1');
  return /^[ -~]{3,}$/.test(text) ? text : bytesOf(hex);
}

function some<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}
