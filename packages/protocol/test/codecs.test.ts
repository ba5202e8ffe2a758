import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  CLIENT_NOTIFICATION_PARAMS,
  ERROR_CODES,
  GATEWAY_NOTIFICATION_PARAMS,
  GattwayError,
  LIMITS,
  REQUEST_PARAMS,
  ReplayBuffer,
  jsonCodec,
  msgpackCodec,
  notification,
  parseMessage,
  request,
  validate,
} from '../src/index.ts';

const seeded = { seed: 1019, numRuns: 500 };

function reasonOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof GattwayError) return error.reason;
    throw error;
  }
}

function nested(depth) {
  return depth === 0 ? 1 : { a: nested(depth - 1) };
}

describe.each([jsonCodec, msgpackCodec])('$subprotocol', (codec) => {
  it('carries any bytes, from any offset of a Buffer, into a buffer of their own', () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 512 }), (bytes) => {
        const value = Buffer.concat([Buffer.of(1, 2), bytes]).subarray(2);
        const [decoded] = codec.decode(
          codec.encode(request(1, 'gatt.write', { connection: 1, attribute: 2, value })),
        );
        const received = validate(REQUEST_PARAMS['gatt.write'], parseMessage(decoded).params).value;
        expect(new Uint8Array(received.buffer)).toEqual(bytes);
      }),
      seeded,
    );
  });

  it('carries numbers of every width, long strings and long lists', () => {
    const params = {
      numbers: [0, 127, 200, 70_000, 2 ** 40, -1, -100, -1000, -70_000, 1.5],
      strings: [31, 200, 70_000].map((length) => 'é"\\['.repeat(length).slice(0, length)),
      list: Array(70_000).fill(true),
      map: Object.fromEntries(Array.from({ length: 20 }, (_, i) => [`k${i}`, null])),
    };
    expect(codec.decode(codec.encode(notification('x', params)))[0].params).toEqual(params);
  });

  it('leaves undefined members out', () => {
    const [decoded] = codec.decode(codec.encode(notification('x', { a: undefined, b: 1 })));
    expect(Object.keys(decoded.params)).toEqual(['b']);
  });

  it('refuses batches that are empty or too long, and deep nesting', () => {
    const decode = (content) => reasonOf(() => codec.decode(codec.encode(content)));
    expect(decode([])).toBe('InvalidRequest');
    expect(decode(Array(LIMITS.batchLength).fill(1))).toBeUndefined();
    expect(decode(Array(LIMITS.batchLength + 1).fill(1))).toBe('LimitExceeded');
    expect(decode(nested(LIMITS.nesting))).toBeUndefined();
    expect(decode(nested(LIMITS.nesting + 1))).toBe('LimitExceeded');
  });

  it('answers random and damaged frames with nothing worse than its own errors', () => {
    const filters = [{ name: 'a', manufacturerData: [{ company: 1, dataPrefix: Uint8Array.of(1) }] }];
    const good = Buffer.from(codec.encode([request(1, 'chooser.open', { chooser: 1, filters })]));
    const damaged = fc
      .tuple(fc.array(fc.tuple(fc.nat(good.length - 1), fc.nat(255)), { maxLength: 3 }), fc.nat(2))
      .map(([edits, cut]) => {
        const frame = Uint8Array.from(good);
        for (const [index, byte] of edits) frame[index] = byte;
        return frame.subarray(0, frame.length - cut);
      });
    const reasons = new Set();
    const read = (frame) =>
      codec.decode(frame).map((item) => validate(REQUEST_PARAMS['chooser.open'], parseMessage(item).params));
    fc.assert(
      fc.property(fc.oneof(fc.uint8Array(), fc.string(), damaged), (frame) => {
        reasons.add(reasonOf(() => read(frame)));
      }),
      { ...seeded, numRuns: 5000 },
    );
    expect([...reasons]).toEqual(
      expect.arrayContaining([undefined, 'ParseError', 'InvalidRequest', 'InvalidParams']),
    );
  });
});

describe('plain MessagePack', () => {
  it.each([
    ['a record', [0xd4, 0x72, 0x40, 0x91, 0xa1, 0x61, 0x01]],
    ['a timestamp', [0xd6, 0xff, 0, 0, 0, 0]],
    ['an array that claims four billion entries', [0xdd, 0xff, 0xff, 0xff, 0xff]],
    ['bytes that claim four gigabytes', [0xc6, 0xff, 0xff, 0xff, 0xff]],
    ['two values', [1, 2]],
    ['nothing', []],
  ])('refuses %s', (_, bytes) => {
    expect(reasonOf(() => msgpackCodec.decode(Uint8Array.from(bytes)))).toBe('ParseError');
  });
});

describe('validation', () => {
  const open = (params) => () => validate(REQUEST_PARAMS['chooser.open'], { chooser: 1, ...params });

  it('names the member at fault', () => {
    expect(open({ filters: [{ services: ['180d'] }] })).toThrow(
      'filters.0.services.0: Expected a 128-bit UUID',
    );
    expect(open({ filters: [{}] })).toThrow('filters.0: A filter needs a member');
    expect(open({ filters: Array(LIMITS.filters + 1).fill({ name: 'a' }) })).toThrow('1 to 256 entries');
    expect(open({ filters: [{ name: 'é'.repeat(125) }] })).toThrow('filters.0.name');
    expect(
      open({ filters: [{ manufacturerData: [{ company: 1, dataPrefix: 'AAA=', mask: 'AA==' }] }] }),
    ).toThrow('mask');
    expect(open({ chooser: undefined })).toThrow('chooser: Missing');
  });

  it('never quotes what it was given', () => {
    expect(() => validate(REQUEST_PARAMS['session.hello'], 'a-secret')).toThrow(/^params: (?!.*a-secret)/);
  });

  it('accepts or refuses any JSON for any message', () => {
    const schemas = [REQUEST_PARAMS, CLIENT_NOTIFICATION_PARAMS, GATEWAY_NOTIFICATION_PARAMS].flatMap(
      Object.values,
    );
    const inputs = fc
      .constantFrom(...schemas)
      .chain((schema) =>
        fc.tuple(
          fc.constant(schema),
          fc.dictionary(fc.constantFrom('x', ...Object.keys(schema.entries)), fc.jsonValue()),
        ),
      );
    fc.assert(
      fc.property(inputs, ([schema, params]) => {
        expect([undefined, 'InvalidParams']).toContain(reasonOf(() => validate(schema, params)));
      }),
      seeded,
    );
  });
});

describe('the replay buffer', () => {
  it('keeps what is unacknowledged, and refuses counts that cannot be true', () => {
    const buffer = new ReplayBuffer();
    for (const method of ['a', 'b', 'c']) buffer.add(notification(method, { value: new Uint8Array(500) }));
    expect(buffer.bytes).toBeGreaterThan(1500);
    expect([2, 1, 4].map((count) => buffer.acknowledge(count))).toEqual([true, false, false]);
    expect(buffer.unacknowledged.map(({ method }) => method)).toEqual(['c']);
    buffer.acknowledge(3);
    expect(buffer).toMatchObject({ sent: 3, bytes: 0 });
  });
});

describe('docs/internals/protocol.md', () => {
  const page = readFileSync(new URL('../../../docs/internals/protocol.md', import.meta.url), 'utf8');

  it('gives every error under its code', () => {
    for (const [reason, code] of Object.entries(ERROR_CODES))
      expect(page).toMatch(RegExp(`\\| ${code} +\\| \`${reason}\``));
  });

  it('describes every message', () => {
    const names = Object.keys({
      ...REQUEST_PARAMS,
      ...CLIENT_NOTIFICATION_PARAMS,
      ...GATEWAY_NOTIFICATION_PARAMS,
    });
    for (const name of names) expect(page).toContain(`\`${name}`);
  });
});
