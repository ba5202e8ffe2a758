import fc from 'fast-check';
import * as v from 'valibot';
import { expect, it } from 'vitest';
import * as field from '../src/fields.ts';
import {
  formatRule,
  parseDuration,
  parseExactRule,
  parseOrigin,
  parseRules,
  parseTypedOrigin,
  separateRules,
} from '../src/notation.ts';

const HEART_RATE = { service: '0000180d-0000-1000-8000-00805f9b34fb' };
const ADDRESS = { address: 'aa:bb:cc:00:11:22' };

it.each([
  ['address=AA:BB:CC:00:11:22', ADDRESS],
  ['address=aa-bb-cc-00-11-22', ADDRESS],
  ['Address = AABBCC001122 ', ADDRESS],
  ['service=180D', HEART_RATE],
  ['service=0x180d', HEART_RATE],
  ['service=heart_rate', HEART_RATE],
  ['service=0000180D-0000-1000-8000-00805F9B34FB', HEART_RATE],
  ['company=0x004C', { company: 76 }],
  ['company=76', { company: 76 }],
  ['company=0', { company: 0 }],
  ['name=a=b', { name: 'a=b' }],
  ...[
    'prefix=Polar ',
    ' prefix = Polar\u00a0',
    '\ufeffprefix=\u200bPolar\0\r\n',
    '"prefix=Polar"',
    "prefix='Polar'",
    'prefix=“Polar”',
    'prefix=Polar # straps',
    'prefix="Polar" # straps',
    'namePrefix=Polar',
  ].map((text) => [text, { prefix: 'Polar' }]),
  ['name=Polar\u00a0H10', { name: 'Polar H10' }],
  ['name=Polar\tH10', { name: 'Polar H10' }],
  ['prefix="Polar "', { prefix: 'Polar ' }],
  ...['Sensor #3', 'Room # 3', "Ada's", 'Smith, John', 'x,prefix=P'].map((name) => [
    `name=${name}`,
    { name },
  ]),
  ['name="Bed # left"', { name: 'Bed # left' }],
  ['heart_rate', HEART_RATE],
  ['180D', HEART_RATE],
  ['AA:BB:CC:00:11:22', ADDRESS],
  ...[
    'address=aa:bb',
    'service=pulse',
    'company=0059',
    'company=65536',
    'prefix=',
    'Polar',
    'prefix= ',
    'prefix=""',
    'name=a\0b',
    '0x004c',
    'service=180d,',
    'service=180d,prefix=P',
    'constructor=x',
  ].map((text) => [text, undefined]),
])('reads the rule "%s" as %j', (text, rule) => {
  expect(parseRules(text)).toEqual(rule && [rule]);
});

it('reads several values as several rules', () => {
  expect(v.parse(field.rules, ['service=180d, 180f', 'company=76']).map(formatRule)).toEqual([
    'service=heart_rate',
    'service=battery_service',
    'company=0x004c',
  ]);
  expect(separateRules('prefix=Polar, name=Smith, John')).toEqual(['prefix=Polar', 'name=Smith, John']);
  expect(separateRules('name="a,prefix=b"')).toHaveLength(1);
});

it('changes no name in a rule that is an object, or in a signed token', () => {
  const exact = { prefix: 'Polar ' };
  expect(v.parse(field.rules, [exact])).toEqual([exact]);
  expect(v.parse(field.signedRules, [exact, 'prefix=Polar ', '180d'])).toEqual([exact, exact, HEART_RATE]);
});

it('supplies http for a loopback origin only', () => {
  expect(['localhost:5173', '127.0.0.1/', 'pi.local:80', 'localhost.example'].map(parseTypedOrigin)).toEqual([
    'http://localhost:5173',
    'http://127.0.0.1',
    undefined,
    undefined,
  ]);
});

it.each([
  ['https://App.Example.com/', 'https://app.example.com'],
  [' http://localhost:3000 ', 'http://localhost:3000'],
  ['https://example.com:443', 'https://example.com'],
  ['https://bücher.example', 'https://xn--bcher-kva.example'],
  ...['example.com', 'localhost:3000', 'https://example.com/app', 'https://*.example.com', 'null', '*'].map(
    (text) => [text, undefined],
  ),
])('reads the origin "%s" as %s', (text, origin) => {
  expect(parseOrigin(text)).toBe(origin);
});

it.each([
  ['90', 90_000],
  [1.5, 1500],
  ['250ms', 250],
  ['1h30m', 5_400_000],
  ['2 Days', 172_800_000],
  ...['', '-1h', 'h', '1 month', '1h soon'].map((text) => [text, undefined]),
])('reads the duration "%s" as %s ms', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

it('reads back every rule as it prints it', () => {
  const kind = fc.constantFrom('address', 'name', 'prefix', 'service', 'company');
  const value = fc.oneof(
    fc.string(),
    fc.string({ unit: fc.constantFrom(...' "\'#,=“”\u00a0\0\n', 'ab', ' # ab') }),
    fc.stringMatching(/^[0-9a-f]{4}([0-9a-f]{4})?$/),
    fc.nat(70_000).map(String),
    fc.stringMatching(/^[0-9a-fA-F]{12}$/),
  );
  const property = fc.property(kind, value, (kind, value) => {
    const rule = parseExactRule(`${kind}=${value}`);
    if (rule) expect(parseRules(formatRule(rule))).toEqual([rule]);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
