import { isDeepStrictEqual } from 'node:util';
import { isBlocklisted, isBlocklistedData, type AdvertisementData } from '@gattway/protocol';
import type { Advertisement } from '@gattway/radio/interface';
import type { Claims, DeviceRule } from '../claims.ts';
import type { DeviceIdentity, Grant } from '../ports.ts';
import { RuleIndex, isSubset } from './rule-index.ts';

export function identityOf(advertisement: Advertisement): DeviceIdentity {
  const { address, addressType, firstAddress, name, services, serviceData, manufacturerData } = advertisement;
  return {
    address,
    addressType,
    ...(firstAddress && { firstAddress }),
    name,
    services: [...services, ...serviceData.map(({ service }) => service)],
    companies: manufacturerData.map(({ company }) => company),
  };
}

export function allowsDevice({ devices }: Pick<Claims, 'devices'>, device: DeviceIdentity): boolean {
  return devices.every((rules) => RuleIndex.of(rules).matches(device));
}

const sets = new WeakMap<string[], Set<string>>();

/** The lists of claims and grants never change, so each is made a set once. */
function setOf(list: string[]): Set<string> {
  let set = sets.get(list);
  if (!set) sets.set(list, (set = new Set(list)));
  return set;
}

/** A list that is left out has every service. */
function hasService(services: string[] | undefined, uuid: string): boolean {
  return !services || setOf(services).has(uuid);
}

export function allowsService(claims: Claims, uuid: string): boolean {
  return !isBlocklisted(uuid, claims.exemptions) && hasService(claims.services, uuid);
}

/** A grant never gives more than the token presented now. */
export function grantsService(claims: Claims, grant: Grant, uuid: string): boolean {
  return allowsService(claims, uuid) && hasService(grant.services, uuid);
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

function covers(rules: DeviceRule[], others: DeviceRule[]): boolean {
  return RuleIndex.of(rules).covers(RuleIndex.of(others));
}

/** Whether `next` might hide a service that `previous` showed. */
export function narrowsServices(previous: Claims, next: Claims): boolean {
  const keepsServices =
    !next.services || (!!previous.services && isSubset(previous.services, setOf(next.services)));
  return !keepsServices || !isSubset(previous.exemptions, setOf(next.exemptions));
}

/** Whether `next` might hide something that `previous` showed. When in doubt, it says yes. */
export function narrows(previous: Claims, next: Claims): boolean {
  const keepsDevices = next.devices.every((rules) => previous.devices.some((old) => covers(rules, old)));
  return !keepsDevices || narrowsServices(previous, next);
}

/** Like a deep comparison, but two lists of rules are compared once, however many claims share them. */
export function isSameClaims(
  { devices: some, ...one }: Claims,
  { devices: others, ...other }: Claims,
): boolean {
  const isSame = (a: DeviceRule[], b: DeviceRule[] = []): boolean => covers(a, b) && covers(b, a);
  return (
    some.length === others.length &&
    isDeepStrictEqual(one, other) &&
    some.every((rules, index) => isSame(rules, others[index]))
  );
}
