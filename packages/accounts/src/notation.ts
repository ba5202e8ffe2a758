import type { DeviceRule } from '@gattway/gateway';
import { LIMITS, nameOfUuid, parseUuid, SERVICE_NAMES, uuidAlias } from '@gattway/protocol';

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

/** Also reads `localhost:5173`. Any other host could be meant with http or with https. */
export function parseTypedOrigin(text: string): string | undefined {
  const isLoopback = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?\/?$/i.test(text.trim());
  return parseOrigin(isLoopback ? `http://${text.trim()}` : text);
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

const MAX_RULE_LENGTH = 1024;
const BLANK_ENDS = /^[\s\0\u200b\u200e\u200f\u2060]+|[\s\0\u200b\u200e\u200f\u2060]+$/g;
const ODD_SPACE = /\r\n|[\t\n\r\u00a0\u2007\u202f]/g;
const QUOTED = /^(?:"(.*)"|'(.*)'|[“„](.*)[”“]|‘(.*)’)$/s;
/** A word must follow, since `Sensor #3` and `Room # 3` are names. A closing quote shows that it is in a value. */
const COMMENT = /\s#\s+\p{L}{2}.*(?<!["'”’])$/su;

/** Removes a comment, and the blanks at both ends. */
function trim(text: string): string {
  return text.replace(BLANK_ENDS, '').replace(COMMENT, '').replace(BLANK_ENDS, '');
}

function insideQuotes(text: string): string | undefined {
  return QUOTED.exec(text)?.slice(1).join('');
}

/** Removes a comment, blanks and quotes from around a line. */
export function tidy(line: string): string {
  const text = trim(line);
  return insideQuotes(text) ?? text;
}

function splitRule(text: string): [kind: string, value: string] {
  const [kind = '', ...value] = text.split('=');
  return [kind.trim().toLowerCase(), value.join('=')];
}

function ruleOf(kind: string, value: string): DeviceRule | undefined {
  const parsed = RULE_KINDS.get(kind)?.parse(value);
  return parsed === undefined ? undefined : ({ [kind]: parsed } as DeviceRule);
}

/** Reads `kind=value`, and takes every character of a name as it is. */
export function parseExactRule(text: string): DeviceRule | undefined {
  return ruleOf(...splitRule(text));
}

/** An address or a service needs no kind. A short number that no service has could be a company, or a name. */
function parseBareRule(text: string): DeviceRule | undefined {
  const service = parseService(text);
  if (service === undefined) return ruleOf('address', text);
  return text.trim().length >= 32 || nameOfUuid(SERVICE_NAMES, service) ? { service } : undefined;
}

/**
 * Reads a rule as it was typed or pasted. Commas part several addresses, services or companies. They never begin
 * a rule of another kind, so a value that a program puts after `name=` cannot add one.
 */
export function parseRules(typed: string): DeviceRule[] | undefined {
  if (typed.length > MAX_RULE_LENGTH) return undefined;
  const text = tidy(typed);
  const [word, value] = splitRule(text);
  const kind = word.replace(/^name[-_ ]?prefix$/, 'prefix');
  const quoted = insideQuotes(trim(value));
  const plain = trim(value).replace(ODD_SPACE, ' ');
  let rules;
  if (!text.includes('=')) rules = text.split(',').map(parseBareRule);
  else if (kind !== 'name' && kind !== 'prefix') {
    rules = (quoted ?? plain).split(',').map((each) => ruleOf(kind, each));
  } else if (quoted === undefined && plain.includes('\0')) return undefined;
  else rules = [ruleOf(kind, quoted ?? plain)];
  return rules.every((rule) => rule !== undefined) ? rules : undefined;
}

/** Parts `prefix=Polar,prefix=Wahoo`, but not `name=Smith, John` or what is in quotes. */
export function separateRules(text: string): string[] {
  return text.split(/,\s*(?=(?:address|name|(?:name)?prefix|service|company)=(?:[^"]*"[^"]*")*[^"]*$)/i);
}

/** What to type instead of a rule that cannot be read. */
export function ruleHint(text: string): string {
  const [kind] = splitRule(text);
  const hint = RULE_KINDS.get(kind)?.hint;
  return hint ? `${kind}= and ${hint}` : 'a rule: address=…, name=…, prefix=…, service=… or company=…';
}

function formatService(uuid: string): string {
  return (
    nameOfUuid(SERVICE_NAMES, uuid) ??
    (uuidAlias(uuid) === undefined ? uuid : uuid.slice(0, 8).replace(/^0000/, ''))
  );
}

/** Gives text that `parseRules` reads as the same rule. */
export function formatRule(rule: DeviceRule): string {
  if ('company' in rule) return `company=0x${rule.company.toString(16).padStart(4, '0')}`;
  if ('service' in rule) return `service=${formatService(rule.service)}`;
  const [kind, value] = Object.entries(rule).flat();
  const text = `${kind}=${value}`;
  const isPlain = Object.values(parseRules(text)?.[0] ?? {})[0] === value && separateRules(text).length === 1;
  return isPlain ? text : `${kind}="${value}"`;
}

/** What a tenant, or a hub, may reach. */
export function formatDevices(devices: DeviceRule[] | 'all'): string {
  return devices === 'all' ? 'all' : devices.map(formatRule).join(', ') || 'none';
}
