import { GattwayError, isBlocklisted, Property } from '@gattway/protocol';
import type { Characteristic, Descriptor, Link, Service } from '@gattway/radio/interface';
import type { SharedLink } from './shared-link.ts';

/** For connecting, discovering and reading together. Tenants find the device busy meanwhile. */
const DEADLINE_MS = 180_000;
const MAX_ATTRIBUTES = 1000;
const MAX_VALUE_BYTES = 512;

export interface InspectedAttribute {
  uuid: string;
  /** In hex. */
  value?: string;
  /** Why a readable value is missing: it takes pairing, the device refused, or the radio might have paired. */
  unread?: 'secured' | 'refused' | 'unsafe';
}

export interface InspectedService {
  uuid: string;
  primary: boolean;
  /** Indexes into the list of services. */
  includes: number[];
  characteristics: (InspectedAttribute & { properties: number; descriptors: InspectedAttribute[] })[];
}

export interface Inspection {
  mtu: number;
  services: InspectedService[];
}

/** Reads a device's table and values, less the blocklisted ones, and ends the link. */
export async function inspect(shared: SharedLink): Promise<Inspection> {
  let late: GattwayError | undefined;
  const deadline = setTimeout(() => {
    shared.close((late = new GattwayError('Timeout', 'The device took too long to read.')));
  }, DEADLINE_MS);
  try {
    await shared.opened;
    return await shared.run(undefined, 'request', readDevice);
  } catch (error) {
    throw late ?? error;
  } finally {
    clearTimeout(deadline);
    shared.close(new GattwayError('Disconnected', 'The operator has read the device.'));
    await shared.closed;
  }
}

async function readDevice(link: Link): Promise<Inspection> {
  const found = permitted(await link.discover());
  const attributes = found.flatMap((service) => [
    service,
    ...service.characteristics.flatMap((each) => [each, ...each.descriptors]),
  ]);
  if (attributes.length > MAX_ATTRIBUTES) {
    throw new GattwayError('LimitExceeded', `The device has more than ${MAX_ATTRIBUTES} attributes.`);
  }
  const services = await inTurn(found, async ({ uuid, primary, includes, characteristics }: Service) => ({
    uuid,
    primary,
    includes: found.flatMap(({ handle }, index) => (includes.includes(handle) ? index : [])),
    characteristics: await inTurn(permitted(characteristics), (each) => readCharacteristic(link, each)),
  }));
  return { mtu: link.mtu, services };
}

async function readCharacteristic(
  link: Link,
  characteristic: Characteristic,
): Promise<InspectedService['characteristics'][number]> {
  const { uuid, properties, descriptors } = characteristic;
  return {
    ...(properties & Property.read ? await read(link, characteristic) : { uuid }),
    properties,
    descriptors: await inTurn(permitted(descriptors), (descriptor) => read(link, descriptor)),
  };
}

async function read(link: Link, { handle, uuid }: Descriptor): Promise<InspectedAttribute> {
  try {
    const value = Buffer.from(await link.read(handle));
    return { uuid, value: value.toString('hex', 0, MAX_VALUE_BYTES) };
  } catch (error) {
    const { reason } = error as Partial<GattwayError>;
    if (reason === 'PairingFailed') return { uuid, unread: 'secured' };
    if (reason === 'NotSupported') return { uuid, unread: 'unsafe' };
    if (reason === 'AttError' || reason === 'BadResponse') return { uuid, unread: 'refused' };
    throw error;
  }
}

function permitted<Attribute extends { uuid: string }>(attributes: Attribute[]): Attribute[] {
  return attributes.filter(({ uuid }) => !isBlocklisted(uuid, []));
}

async function inTurn<From, To>(items: From[], map: (item: From) => Promise<To>): Promise<To[]> {
  const results: To[] = [];
  for (const item of items) results.push(await map(item));
  return results;
}
