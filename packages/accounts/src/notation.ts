import type { DeviceRule } from '@gattway/gateway';
import { LIMITS, parseUuid, SERVICE_NAMES } from '@gattway/protocol';

// Reads values as people type them. Each function gives `undefined` for text that it cannot read.

export function parseAddress(text: string): string | undefined {
  const address = text.trim().toLowerCase();
  if (!/^[0-9a-f]{2}([:-]?[0-9a-f]{2}){5}$/.test(address)) return undefined;
  return address.replace(/[:-]/g, '').replace(/..(?!$)/g, '$&:');
}

export function parseService(text: string): string | undefined {
  return parseUuid(text, [SERVICE_NAMES]);
}

/** Gives the form of a browser's Origin header. A path is refused, because it would not be enforced. */
export function parseOrigin(text: string): string | undefined {
  if (!URL.canParse(text.trim())) return undefined;
  const { protocol, host, username, pathname, search, hash } = new URL(text.trim());
  const isBare = !username && !search && !hash && /^\/*$/.test(pathname);
  return host && isBare && !host.includes('*') ? `${protocol}//${host}` : undefined;
}

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000, y: 31_536_000_000 };

/** Reads `90s`, `15m`, `1h30m` or `7d` as milliseconds. A bare number is seconds. */
export function parseDuration(input: string | number): number | undefined {
  const text = String(input).toLowerCase().trim();
  if (text.length > 64) return undefined;
  if (/^\d+(\.\d+)?$/.test(text)) return Math.round(Number(text) * 1000);
  let total = 0;
  const part =
    /(\d+(?:\.\d+)?) ?(ms|s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?|w(?:eeks?)?|y(?:ears?)?) ?/gy;
  const rest = text.replace(part, (_, amount: string, unit: string) => {
    total += Number(amount) * UNIT_MS[(unit === 'ms' ? unit : unit[0]) as keyof typeof UNIT_MS];
    return '';
  });
  return text && !rest ? Math.round(total) : undefined;
}

function parseCompany(text: string): number | undefined {
  // Digits with a leading zero, as in 0059, could be hex or decimal.
  const isNumber = /^(0x[0-9a-f]{1,4}|0|[1-9]\d{0,4})$/i.test(text.trim());
  return isNumber && Number(text) <= 0xffff ? Number(text) : undefined;
}

function parseName(text: string): string | undefined {
  return text && Buffer.byteLength(text) <= LIMITS.nameBytes ? text : undefined;
}

export const ADDRESS_HINT = 'an address such as AA:BB:CC:DD:EE:FF';
export const UUID_HINT = 'a UUID such as 180D, 0x180d, heart_rate or the long form';
const NAME_HINT = `a name of 1 to ${LIMITS.nameBytes} bytes`;

const RULE_KINDS = new Map([
  ['address', { parse: parseAddress, hint: ADDRESS_HINT }],
  ['name', { parse: parseName, hint: NAME_HINT }],
  ['prefix', { parse: parseName, hint: NAME_HINT }],
  ['service', { parse: parseService, hint: UUID_HINT }],
  ['company', { parse: parseCompany, hint: 'a company id such as 0x004c or 76' }],
]);

function splitRule(text: string): [kind: string, value: string] {
  const [kind = '', ...value] = text.split('=');
  return [kind.trim().toLowerCase(), value.join('=')];
}

export function parseRule(text: string): DeviceRule | undefined {
  const [kind, value] = splitRule(text);
  const parsed = RULE_KINDS.get(kind)?.parse(value);
  return parsed === undefined ? undefined : ({ [kind]: parsed } as DeviceRule);
}

/** What to type instead of a rule that cannot be read. */
export function ruleHint(text: string): string {
  const [kind] = splitRule(text);
  const hint = RULE_KINDS.get(kind)?.hint;
  return hint ? `${kind}= and ${hint}` : 'a rule: address=…, name=…, prefix=…, service=… or company=…';
}

export function formatRule(rule: DeviceRule): string {
  if ('company' in rule) return `company=0x${rule.company.toString(16).padStart(4, '0')}`;
  return Object.entries(rule).flat().join('=');
}
