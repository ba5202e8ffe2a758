import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatRule, parseDuration, parseOrigin, parseRule } from '../src/notation.ts';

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
  ['prefix=Polar ', { prefix: 'Polar ' }],
  ...[
    'address=aa:bb',
    'service=pulse',
    'company=0059',
    'company=65536',
    'prefix=',
    'Polar',
    'constructor=x',
  ].map((text) => [text, undefined]),
])('reads the rule "%s" as %j', (text, rule) => {
  expect(parseRule(text)).toEqual(rule);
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
  const value = fc.oneof(fc.string(), fc.nat(70_000).map(String), fc.stringMatching(/^[0-9a-fA-F]{12}$/));
  const property = fc.property(kind, value, (kind, value) => {
    const rule = parseRule(`${kind}=${value}`);
    if (rule) expect(parseRule(formatRule(rule))).toEqual(rule);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
