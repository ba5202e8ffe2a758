import type { DeviceRule } from '@gattway/gateway';
import { parseUuid } from '@gattway/protocol';
import * as v from 'valibot';
import {
  ADDRESS_HINT,
  parseAddress,
  parseDuration,
  parseExactRule,
  parseRules,
  parseService,
  parseTypedOrigin,
  ruleHint,
  UUID_HINT,
} from './notation.ts';

// The schemas that tokens and admin requests are made of. They accept what people type.

export const MAX_ENTRIES = 1024;
const CENTURY_MS = 100 * 365 * 86_400_000;

function cannotRead(text: string, hint: string): string {
  return `Cannot read "${text.slice(0, 80)}". Expected ${hint}`;
}

function read<Input extends string | number, Output>(
  parse: (input: Input) => Output | undefined,
  hint: string,
): v.RawTransformAction<Input, Output> {
  return v.rawTransform(({ dataset: { value }, addIssue, NEVER }) => {
    const parsed = parse(value);
    if (parsed !== undefined) return parsed;
    addIssue({ message: cannotRead(String(value), hint) });
    return NEVER;
  });
}

export function listOf<Item extends v.GenericSchema>(
  item: Item,
): v.GenericSchema<v.InferInput<Item>[], v.InferOutput<Item>[]> {
  return v.pipe(v.array(item), v.maxLength(MAX_ENTRIES, `Expected at most ${MAX_ENTRIES} entries`));
}

export function text(maxLength: number): v.GenericSchema<string> {
  const message = `Expected 1 to ${maxLength} characters`;
  return v.pipe(
    v.string(),
    v.nonEmpty(message),
    v.maxLength(maxLength, message),
    v.check((input) => !input.includes('\0'), 'Expected text without a null character'),
    // A database stores U+FFFD in its place, so the text would not be found again.
    v.check((input) => !/\p{Surrogate}/u.test(input), 'Expected text without half a surrogate pair'),
  );
}

export const name = v.pipe(
  v.string(),
  v.trim(),
  v.check(
    (input) => /^[\p{L}\p{N}][\p{L}\p{M}\p{N}._ -]{0,63}$/u.test(input),
    'Expected up to 64 letters, digits, dots, dashes, underscores and spaces, starting with a letter or digit',
  ),
  v.normalize(),
);

export const id = v.pipe(v.string(), v.trim(), text(128));
export const address = v.pipe(v.string(), read(parseAddress, ADDRESS_HINT));
export const service = v.pipe(v.string(), read(parseService, UUID_HINT));
export const uuid = v.pipe(
  v.string(),
  read((input) => parseUuid(input), UUID_HINT),
);
export const origin = v.pipe(
  v.string(),
  read(parseTypedOrigin, 'an origin such as https://app.example.com, with no path or wildcard'),
);

/** In milliseconds, once read. */
export const duration = v.pipe(
  v.union([v.string(), v.number()]),
  v.description('A duration such as 90s, 15m, 1h or 7d. A number is seconds.'),
  read(parseDuration, 'a duration such as 90s, 15m, 1h or 7d'),
  v.maxValue(CENTURY_MS, 'Expected at most 100 years'),
);

export const auditAction = v.picklist(['grant', 'forget', 'connect', 'disconnect', 'write']);

export const ruleObject = v.union([
  v.strictObject({ address: v.string() }),
  v.strictObject({ name: v.string() }),
  v.strictObject({ prefix: v.string() }),
  v.strictObject({ service: v.string() }),
  v.strictObject({ company: v.number() }),
]);

type Rules = v.GenericSchema<(string | DeviceRule)[], DeviceRule[]>;

/** An object is always exact, so a rule that is read from the API and sent back stays the same. */
function rulesReadBy(parseText: (text: string) => DeviceRule[] | undefined): Rules {
  const textOf = (rule: string | DeviceRule): string =>
    typeof rule === 'string' ? rule : Object.entries(rule).flat().join('=');
  const rule = v.pipe(
    v.union([v.string(), ruleObject], 'Expected a rule such as "prefix=Polar" or {"prefix": "Polar"}'),
    v.rawTransform(({ dataset: { value }, addIssue, NEVER }) => {
      const text = textOf(value);
      const parsed = typeof value === 'string' ? parseText(text) : exactly(text);
      if (!parsed) addIssue({ message: cannotRead(text, ruleHint(text)) });
      return parsed ?? NEVER;
    }),
  );
  return v.pipe(
    listOf(rule),
    v.transform((lists) => lists.flat()),
    v.maxLength(MAX_ENTRIES, `Expected at most ${MAX_ENTRIES} entries`),
  );
}

function exactly(text: string): DeviceRule[] | undefined {
  const rule = parseExactRule(text);
  return rule && [rule];
}

export const rules = rulesReadBy(parseRules);
/** Trimming a name in a token that is already signed would change what the token allows. */
export const signedRules = rulesReadBy((text) => exactly(text) ?? parseRules(text));

/** Says in one line what is wrong, and where. */
export function describeIssue(issue: v.BaseIssue<unknown>): string {
  // Of a union's alternatives, the one that got furthest is the one that was meant.
  const inner = issue.issues?.find(({ path }) => typeof path?.[0]?.key === 'number');
  const path = (issue.path ?? []).map(({ key }) => key).filter((key) => typeof key === 'string');
  let cause = (inner ?? issue).message.replace(/^Invalid \w+: /, '').replace(/ but received .*/s, '');
  if (issue.expected === 'never') cause = 'Unknown field';
  else if (issue.input === undefined) cause = 'Missing';
  return `${path.length > 0 ? `${path.join('.').slice(0, 80)}: ` : ''}${cause}.`;
}
