import { canonicalUuid, CHARACTERISTIC_NAMES, DESCRIPTOR_NAMES } from '@gattway/protocol';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { appearanceName, decodeManufacturerData, decodeServiceData } from '../src/values/advertisement.ts';
import { asText, parseHex, parseText, toHex } from '../src/values/bytes.ts';
import { decodeValue } from '../src/values/decode.ts';
import { titleOf } from '../src/values/names.ts';
import { parseFormat } from '../src/values/presentation-format.ts';

const SEEDED = { seed: 1, numRuns: 300 };
const VENDOR = canonicalUuid(0xffa1);

/** A view into the middle of a buffer, as values from a socket are. */
const viewOf = (bytes) => new DataView(Uint8Array.of(0xff, ...bytes, 0xff).buffer, 1, bytes.length);
const view = (hex) => viewOf(parseHex(hex));

describe('a standard value', () => {
  it.each([
    [0x2a19, '57', '87 %'],
    [0x2a37, '00 48', '72 bpm'],
    [0x2a37, '01 2c 01', '300 bpm'],
    [0x2a6e, '66 08', '21.50 °C'],
    [0x2a6e, 'fb ff', '-0.05 °C'],
    [0x2a6e, '00 80', 'Not known'],
    [0x2a1c, '00 6c 01 00 ff', '36.4 °C'],
    [0x2a1c, '01 da 03 00 ff', '98.6 °F'],
    [0x2a1c, '00 ff ff 7f 00', 'Not a number'],
    [0x2a07, 'f4', '-12 dBm'],
    [0x2a29, '41 63 6d 65 00', 'Acme'],
    [0x2904, '0e fe 2f 27 01 00 00', 'sint16 × 10^-2 °C'],
    [0x2a37, '01 2c', undefined],
    [0x2a19, '', undefined],
  ])('of %d, "%s", reads %s', (alias, hex, text) => {
    expect(decodeValue(canonicalUuid(alias), view(hex))?.text).toBe(text);
  });

  it('of a heart rate has its contact, energy and intervals', () => {
    expect(decodeValue(canonicalUuid(0x2a37), view('1e 48 0a 00 00 04 00 02'))).toMatchObject({
      number: 72,
      detail: 'skin contact, 10 kJ, RR 1000 ms, RR 500 ms',
    });
  });
});

describe('a presentation format', () => {
  it.each([
    ['01 00 00 27', '01', 'true'],
    ['04 02 01 27', '05', '500 m'],
    ['05 00 00 27', 'ff ff', '4095'],
    ['06 fd 28 27', 'e4 0c', '3.300 V'],
    ['0a 00 00 00', 'ff ff ff ff ff ff ff ff', '18446744073709551615'],
    ['0d 00 00 27', 'ff 0f', '-1'],
    ['0f ff 2f 27', '9c ff ff', '-10.0 °C'],
    ['14 05 ad 27', 'cd cc cc 3d', '0.1 %'],
    ['16 00 81 27', '72 f0', '11.4 mmHg'],
    ['16 00 00 27', '02 08', '-Infinity'],
    ['1a 00 00 27', 'ac 20', '€'],
    ['04 00 ff 27', '01', '1 (unit 0x27ff)'],
    ['08 00 00 27', '01 02', undefined],
    ['1b 00 00 27', '01', undefined],
    ['00 00 00 27', '01', undefined],
  ])('"%s" shows "%s" as %s', (format, hex, text) => {
    expect(decodeValue(VENDOR, view(hex), parseFormat(view(`${format} 01 00 00`)))?.text).toBe(text);
  });
});

it('beacons are decoded', () => {
  const eddystone = (hex) => decodeServiceData(canonicalUuid(0xfeaa), parseHex(hex));
  expect(decodeManufacturerData(0x004c, parseHex('0215 00112233445566778899aabbccddeeff 0001 0102 c5'))).toBe(
    'iBeacon 00112233-4455-6677-8899-aabbccddeeff, major 1, minor 258',
  );
  expect(eddystone('10 00 03 6578616d706c65 00 61')).toBe('https://example.com/a');
  expect(eddystone('20 00 0bb8 1580')).toBe('3000 mV, 21.5 °C');
  expect(decodeServiceData(canonicalUuid(0x180f), parseHex('40'))).toBe('64 %');
  expect(appearanceName(0x0341)).toBe('Heart rate sensor');
});

it('no bytes from a device make a decoder throw', () => {
  const aliases = [...Object.values(CHARACTERISTIC_NAMES), ...Object.values(DESCRIPTOR_NAMES), 0xfeaa];
  const uuids = aliases.map(canonicalUuid);
  const formats = fc.tuple(fc.nat(28), fc.uint8Array({ minLength: 5, maxLength: 7 }));
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 24 }), formats, (bytes, [type, rest]) => {
      const format = parseFormat(viewOf([type, ...rest]));
      expect(() => {
        for (const uuid of uuids) decodeValue(uuid, viewOf(bytes), format);
        decodeServiceData(canonicalUuid(0xfeaa), bytes);
        decodeManufacturerData(0x004c, Uint8Array.of(2, 0x15, ...bytes));
      }).not.toThrow();
    }),
    { ...SEEDED, numRuns: 100 },
  );
});

describe('what is typed', () => {
  it('as hex comes back as the same bytes, however they are separated', () => {
    fc.assert(
      fc.property(fc.uint8Array(), fc.constantFrom('', ' ', ':', '-', ', 0x'), (bytes, separator) => {
        expect(parseHex(toHex(bytes, separator))).toEqual(bytes);
      }),
      SEEDED,
    );
  });

  it('as hex is refused rather than guessed at', () => {
    expect(() => parseHex('01 zz')).toThrow('"zz" is not hex');
    expect(() => parseHex('123')).toThrow('odd number of digits');
  });

  it('as text may hold line endings', () => {
    expect(toHex(parseText('é\\r\\n\\\\n\\q'))).toBe('c3 a9 0d 0a 5c 6e 5c 71');
    expect([asText(parseHex('4f 4b 0d 0a')), asText(parseHex('01')), asText(parseHex('ff'))]).toEqual([
      'OK\\r\\n',
      undefined,
      undefined,
    ]);
  });
});

it('attributes have their standard names', () => {
  expect([0x180f, 0x2a00, 0x2a50, 0x2904, 0xffa1].map((alias) => titleOf(canonicalUuid(alias)))).toEqual([
    'Battery Service',
    'Device Name',
    'PNP ID',
    'Characteristic Presentation Format',
    undefined,
  ]);
});
