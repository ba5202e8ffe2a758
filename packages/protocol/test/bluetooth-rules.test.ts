import { describe, expect, it } from 'vitest';
import {
  CHARACTERISTIC_NAMES,
  Property,
  canonicalUuid,
  isBlocklisted,
  isBlocklistedFilter,
  isBlocklistedForWrites,
  isPipelined,
  matchesFilterSet,
  nameOfUuid,
  parseUuid,
} from '../src/index.ts';

const HEART_RATE = '0000180d-0000-1000-8000-00805f9b34fb';
const BATTERY = canonicalUuid(0x180f);
const bytes = (...values) => Uint8Array.from(values);

describe('UUIDs', () => {
  it.each([
    '180D',
    ' 0x180d\n',
    '0000180d',
    'heart_rate',
    'Heart Rate',
    HEART_RATE.toUpperCase(),
    HEART_RATE.replaceAll('-', ''),
    `{${HEART_RATE}}`,
  ])('reads %j as people mean it', (text) => expect(parseUuid(text)).toBe(HEART_RATE));

  it.each(['', '18d', '180dd', 'constructor', 'heart'])('refuses %j', (text) =>
    expect(parseUuid(text)).toBeUndefined(),
  );

  it('keeps leading zeros, and finds standard names', () => {
    expect(canonicalUuid(0xa1)).toBe('000000a1-0000-1000-8000-00805f9b34fb');
    expect(nameOfUuid(CHARACTERISTIC_NAMES, canonicalUuid(0x2a19))).toBe('battery_level');
    expect(nameOfUuid(CHARACTERISTIC_NAMES, '00002a19-1212-efde-1523-785feabcd123')).toBeUndefined();
  });
});

describe('filters', () => {
  const device = {
    name: 'Polar H10',
    services: [HEART_RATE],
    manufacturerData: [{ company: 0x6b, data: bytes(0x12, 0x34) }],
    serviceData: [{ service: BATTERY, data: bytes(80) }],
    connectable: true,
  };
  const company = (rest) => ({ manufacturerData: [{ company: 0x6b, ...rest }] });

  it.each([
    [{ name: 'Polar H10', services: [HEART_RATE] }, true],
    [{ name: 'Polar' }, false],
    [{ namePrefix: 'Polar' }, true],
    [{ services: [HEART_RATE, BATTERY] }, false],
    [company({}), true],
    [company({ company: 1 }), false],
    [company({ dataPrefix: bytes(0x1f), mask: bytes(0xf0) }), true],
    [company({ dataPrefix: bytes(0x1f) }), false],
    [company({ dataPrefix: bytes(0x12, 0x34, 0), mask: bytes(0, 0, 0) }), false],
    [{ serviceData: [{ service: BATTERY, dataPrefix: bytes(80) }] }, true],
    [{ serviceData: [{ service: HEART_RATE }] }, false],
  ])('matches %j: %s', (filter, expected) =>
    expect(matchesFilterSet(device, { filters: [filter] })).toBe(expected),
  );

  it('takes any filter, and then applies exclusions', () => {
    const filters = [{ name: 'Other' }, { namePrefix: 'P' }];
    expect(matchesFilterSet(device, { filters })).toBe(true);
    expect(matchesFilterSet(device, { filters, exclusionFilters: [company({})] })).toBe(false);
  });

  it('matches a shortened name as it was sent', () => {
    const shortened = { ...device, nameIsShortened: true };
    expect(matchesFilterSet(shortened, { filters: [{ name: device.name }] })).toBe(true);
    expect(matchesFilterSet(shortened, { filters: [{ name: `${device.name}0` }] })).toBe(false);
    expect(matchesFilterSet(shortened, { filters: [{ namePrefix: 'Polar H10' }] })).toBe(true);
  });
});

describe('the blocklist', () => {
  it('hides some attributes, guards others from writes, and yields to an exemption', () => {
    const [serialNumber, configuration] = [canonicalUuid(0x2a25), canonicalUuid(0x2902)];
    expect([serialNumber, configuration, BATTERY].map((uuid) => isBlocklisted(uuid, []))).toEqual([
      true,
      false,
      false,
    ]);
    expect([configuration, BATTERY].map((uuid) => isBlocklistedForWrites(uuid, []))).toEqual([true, false]);
    expect(isBlocklisted(serialNumber, [serialNumber])).toBe(false);
  });

  it('refuses a filter only when all that it matches is blocklisted', () => {
    const apple = (rest) => isBlocklistedFilter({ manufacturerData: [{ company: 0x4c, ...rest }] }, []);
    expect(apple({ dataPrefix: bytes(2, 0x15) })).toBe(true);
    expect([apple({}), apple({ dataPrefix: bytes(2), mask: bytes(0x0f) })]).toEqual([false, false]);
    expect(isBlocklistedFilter({ services: [canonicalUuid(0x1812)] }, [])).toBe(true);
  });
});

describe('pipelining', () => {
  it('applies to declared writes without response, and to writeValue where that is the only mode', () => {
    const { write, writeWithoutResponse } = Property;
    expect(isPipelined(write | writeWithoutResponse, 'without-response')).toBe(true);
    expect(isPipelined(writeWithoutResponse, 'either')).toBe(true);
    expect(isPipelined(write | writeWithoutResponse, 'either')).toBe(false);
    expect(isPipelined(write, 'without-response')).toBe(false);
    expect(isPipelined(writeWithoutResponse, 'with-response')).toBe(false);
  });
});
