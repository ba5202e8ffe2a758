import type { Rule, Scope, Sighting } from './records.ts';
import { hexNumber } from './values/bytes.ts';
import { serviceText } from './values/names.ts';

/** A rule's kind and value, as they are typed. */
export function splitRule(rule: Rule): [kind: string, value: string] {
  if ('company' in rule) return ['company', hexNumber(rule.company)];
  if ('service' in rule) return ['service', serviceText(rule.service)];
  return Object.entries(rule).flat() as [string, string];
}

export function ruleText(rule: Rule): string {
  return splitRule(rule).join('=');
}

/** What a token or an app is limited to, in a few words each. */
export function scopeWords({ devices, services, readOnly, scan }: Scope): string[] {
  const serviceList =
    services && (services.length > 0 ? `only ${services.map(serviceText).join(', ')}` : 'no services');
  return [
    ...(devices?.length === 0 ? ['no devices'] : (devices?.map(ruleText) ?? ["tenant's devices"])),
    serviceList,
    readOnly && 'read-only',
    scan && 'may scan',
  ].filter((word) => typeof word === 'string');
}

/** For display only: the gateway decides. */
export function matches(rule: Rule, device: Pick<Sighting, 'address'> & Partial<Sighting>): boolean {
  const { address, name, services = [], serviceData = [], manufacturerData = [] } = device;
  if ('address' in rule) return address === rule.address;
  if ('name' in rule) return name === rule.name;
  if ('prefix' in rule) return name?.startsWith(rule.prefix) ?? false;
  if ('company' in rule) return manufacturerData.some(({ company }) => company === rule.company);
  return [...services, ...serviceData.map(({ service }) => service)].includes(rule.service);
}
