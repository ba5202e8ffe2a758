import { msgpackCodec } from '@gattway/protocol';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, encode } from '../src/client/codec.ts';

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.boolean(),
    fc.nat(300),
    fc.maxSafeInteger(),
    fc.integer({ min: 0, max: 2 ** 32 }),
    fc.double(),
    fc.string({ maxLength: 40, size: 'max' }),
    fc.string({ unit: 'grapheme' }),
    fc.uint8Array({ maxLength: 600, size: 'max' }),
    fc.array(tie('value'), { maxLength: 20, size: 'max' }),
    fc.dictionary(fc.stringMatching(/^[a-z]{1,8}$/), tie('value'), { maxKeys: 20, size: 'max' }),
  ),
}));

test('the gateway reads whatever the client writes', () => {
  fc.assert(
    fc.property(value, (params) => {
      expect(msgpackCodec.decode(encode({ params }))).toEqual([{ params }]);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('lengths at the edge of each header survive, and undefined members are left out', () => {
  for (const length of [15, 16, 31, 32, 127, 128, 0xffff, 0x10000]) {
    const params = { length, text: 'x'.repeat(length), list: Array(length).fill(1) };
    expect(msgpackCodec.decode(encode({ params, id: undefined }))).toStrictEqual([{ params }]);
  }
});

test('the client reads a batch from the gateway, and refuses extension types', () => {
  const batch = [{ id: 1, result: null }, { params: { rssi: -60, expiresInMs: 2 ** 40, name: 'Größe' } }];
  expect(decode(new Uint8Array(msgpackCodec.encode(batch)))).toEqual(batch);
  expect(() => decode(Uint8Array.of(0xd4, 0x72, 0x40))).toThrow('extension');
});

test('the client reads whatever the gateway writes', () => {
  fc.assert(
    fc.property(fc.oneof(value, fc.integer(), fc.constant('\ufeffa')), (params) => {
      const frame = new Uint8Array(msgpackCodec.encode({ params }));
      expect(decode(frame)).toEqual(msgpackCodec.decode(frame));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test.each([
  ['ca3fc00000', 1.5],
  ['cf0000010000000001', 2 ** 40 + 1],
  ['d3ffffff0000000001', 1 - 2 ** 40],
  ['db0000000161', 'a'],
  ['c60000000107', Uint8Array.of(7)],
  ['df00000001a161dd00000001c0', { a: [null] }],
])('the client reads the wide form %s', (hex, expected) => {
  expect(decode(new Uint8Array(Buffer.from(hex, 'hex')))).toEqual([expected]);
});

test('the client refuses a frame that is cut short, too long or too deep, and keeps its prototypes', () => {
  const frame = encode({ params: { text: 'Größe', bytes: new Uint8Array(9), list: [0.5, 70_000] } });
  for (let end = 0; end < frame.length; end++) expect(() => decode(frame.slice(0, end))).toThrow('cut short');
  expect(() => decode(Uint8Array.of(0xdd, 255, 255, 255, 255))).toThrow('cut short');
  expect(() => decode(Uint8Array.of(...frame, 0))).toThrow('one whole value');
  expect(() => decode(new Uint8Array(1000).fill(0x91))).toThrow('nests');
  expect(decode(encode(JSON.parse('{"__proto__":{"id":1}}')))[0].id).toBeUndefined();
});
