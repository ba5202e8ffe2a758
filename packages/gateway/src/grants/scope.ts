import { isDeepStrictEqual } from 'node:util';
import { isBlocklisted, isBlocklistedData, type AdvertisementData } from '@gattway/protocol';
import type { Advertisement } from '@gattway/radio/interface';
import type { Claims, DeviceRule } from '../claims.ts';
import type { DeviceIdentity, Grant } from '../ports.ts';

export function identityOf(advertisement: Advertisement): DeviceIdentity {
  const { address, addressType, name, services, serviceData, manufacturerData } = advertisement;
  return {
    address,
    addressType,
    name,
    services: [...services, ...serviceData.map(({ service }) => service)],
    companies: manufacturerData.map(({ company }) => company),
  };
}

function matchesRule(device: DeviceIdentity, rule: DeviceRule): boolean {
  if ('address' in rule) return device.address === rule.address;
  if ('name' in rule) return device.name === rule.name;
  if ('prefix' in rule) return device.name?.startsWith(rule.prefix) ?? false;
  if ('service' in rule) return device.services.includes(rule.service);
  return device.companies.includes(rule.company);
}

export function allowsDevice({ devices }: Pick<Claims, 'devices'>, device: DeviceIdentity): boolean {
  return devices.every((rules) => rules.some((rule) => matchesRule(device, rule)));
}

export function allowsService(claims: Claims, uuid: string): boolean {
  return !isBlocklisted(uuid, claims.exemptions) && (claims.services?.includes(uuid) ?? true);
}

/** A grant never gives more than the token presented now. */
export function grantsService(claims: Claims, grant: Grant, uuid: string): boolean {
  return allowsService(claims, uuid) && (grant.services?.includes(uuid) ?? true);
}

/**
 * What filters are matched against. Hidden data is left out, or a series of filters could reveal it byte by
 * byte.
 */
export function forMatching(claims: Claims, advertisement: Advertisement): AdvertisementData {
  return {
    ...advertisement,
    serviceData: advertisement.serviceData.filter(({ service }) => allowsService(claims, service)),
    manufacturerData: advertisement.manufacturerData.map((entry) =>
      isBlocklistedData(entry) ? { company: entry.company, data: entry.data.subarray(0, 1) } : entry,
    ),
  };
}

function isSubset<T>(some: T[], all: T[]): boolean {
  return some.every((item) => all.some((other) => isDeepStrictEqual(item, other)));
}

/** Whether `next` might hide something that `previous` showed. When in doubt, it says yes. */
export function narrows(previous: Claims, next: Claims): boolean {
  const keepsDevices = next.devices.every((rules) => previous.devices.some((old) => isSubset(old, rules)));
  const keepsServices = !next.services || (!!previous.services && isSubset(previous.services, next.services));
  return !keepsDevices || !keepsServices || !isSubset(previous.exemptions, next.exemptions);
}
