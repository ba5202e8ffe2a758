import { canonicalUuid, GattwayError, isUuid } from '@gattway/protocol';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseAdvertisingData } from '../src/host/advertising-data.ts';
import { H4Reader } from '../src/hci/h4.ts';
import { bytes, connect, hexOf, pattern, u16 } from './support/helpers.ts';
import { scriptedLink } from './support/scripted-controller.ts';

const SEEDED = { seed: 20_240_607, numRuns: 300 };
const data = (maxLength) => fc.uint8Array({ maxLength, size: 'max' });
const field = (type, body) => [body.length + 1, type, ...body];

describe('the advertisement parser', () => {
  test('gives well-formed fields for any bytes', () => {
    const type = fc.constantFrom(2, 3, 4, 5, 6, 7, 8, 9, 0x0a, 0x16, 0x19, 0x20, 0x21, 0xff);
    const fields = fc.array(fc.tuple(type, data(20)).map(([type, body]) => field(type, body)));
    const payload = fc.tuple(fields, data(8)).map(([fields, tail]) => Buffer.of(...fields.flat(), ...tail));
    fc.assert(
      fc.property(payload, payload, (advertisement, response) => {
        const { services, serviceData, name = '' } = parseAdvertisingData(advertisement, response);
        expect([...services, ...serviceData.map(({ service }) => service)].every(isUuid)).toBe(true);
        expect(new Set(services).size).toBe(services.length);
        expect(name).not.toContain('\0');
      }),
      SEEDED,
    );
  });

  test('reads padded fields, and keeps a name in place of an empty one', () => {
    const fields = [field(0x08, [0x41]), field(0x09, []), field(0x0a, [4, 0]), field(0x19, [1, 2, 0])];
    expect(parseAdvertisingData(Buffer.from(fields.flat()))).toMatchObject({
      name: 'A',
      txPower: 4,
      appearance: 0x0201,
    });
  });

  test('keeps every whole field before a truncated one', () => {
    const companies = fc.array(fc.record({ company: fc.nat(0xffff), data: data(6) }));
    fc.assert(
      fc.property(companies, fc.nat(0xffff), (manufacturerData, alias) => {
        const fields = manufacturerData.flatMap(({ company, data }) =>
          field(0xff, [...u16(company), ...data]),
        );
        const payload = Buffer.of(...fields, ...field(3, u16(alias)), 9, 0x09, 0x41);
        expect(parseAdvertisingData(payload)).toEqual({
          manufacturerData,
          services: [canonicalUuid(alias)],
          serviceData: [],
        });
      }),
      SEEDED,
    );
  });
});

describe('H4 framing', () => {
  const packet = fc.oneof(
    data(255).map((body) => Buffer.of(4, 0x3e, body.length, ...body)),
    data(600).map((body) => Buffer.of(2, 1, 0x20, ...u16(body.length), ...body)),
  );

  test('finds the same packets however the stream is cut', () => {
    fc.assert(
      fc.property(
        fc.array(packet),
        fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1 }),
        (packets, sizes) => {
          const stream = Buffer.concat(packets);
          const reader = new H4Reader();
          const found = [];
          for (let at = 0, index = 0; at < stream.length; index++) {
            found.push(...reader.read(stream.subarray(at, (at += sizes[index % sizes.length]))));
          }
          expect(found.map(hexOf)).toEqual(packets.map(hexOf));
        },
      ),
      { ...SEEDED, numRuns: 100 },
    );
  });

  test('yields only a prefix of any bytes, or names the byte that it cannot follow', () => {
    fc.assert(
      fc.property(fc.uint8Array({ max: 6, maxLength: 60, size: 'max' }), (noise) => {
        let found = '';
        try {
          for (const packet of new H4Reader().read(Buffer.from(noise))) found += hexOf(packet);
        } catch (error) {
          expect(error.message).toBe(`0x0${noise[found.length / 2]} starts no H4 packet`);
        }
        expect(hexOf(noise).startsWith(found)).toBe(true);
      }),
      SEEDED,
    );
  });
});

describe('the ATT client', () => {
  test('settles every operation, whatever the responses hold', async () => {
    const { device, link } = await scriptedLink();
    // Small numbers in lists of the right shape get past the first checks.
    const list = fc
      .constantFrom([6, 6], [7, 7], [8, 8], [20, 20], [21, 21], [1, 4], [2, 18])
      .chain(([header, size]) =>
        fc.array(fc.nat(12), { minLength: size, maxLength: size }).map((words) => {
          return [header, ...words.flatMap(u16).slice(0, size)];
        }),
      );
    const answer = fc.oneof(
      list.map((body) => (opcode) => Buffer.of(opcode + 1, ...body)),
      data(30).map((body) => (opcode) => Buffer.of(opcode + 1, ...body)),
      data(4).map(
        (body) => (opcode) => Buffer.of(1, opcode, ...body.map((byte, at) => (at < 2 ? 0 : byte | 0x80))),
      ),
      fc.constant((opcode) => Buffer.of(1, opcode, 0, 0, 0x0a)),
    );
    const operation = fc.constantFrom(
      () => link.discover(),
      () => link.read(3),
      () => link.write(3, pattern(40), 'with-response'),
    );
    await fc.assert(
      fc.asyncProperty(operation, fc.array(answer), fc.boolean(), async (operation, answers, startsWell) => {
        const services = (opcode) => Buffer.of(opcode + 1, ...bytes('06 0100 ffff 0f18'));
        const script = [...(startsWell ? [services] : []), ...answers];
        for (const opcode of [0x04, 0x08, 0x0a, 0x0c, 0x10, 0x16, 0x18]) {
          device.answers[opcode] = () => script.shift()?.(opcode) ?? Buffer.of(1, opcode, 0, 0, 0x0a);
        }
        await operation().catch((error) => {
          expect(error).toBeInstanceOf(GattwayError);
          expect(['AttError', 'BadResponse']).toContain(error.reason);
        });
      }),
      { ...SEEDED, numRuns: 600 },
    );
  });

  test('keeps every link working, whatever one device sends unasked', async () => {
    const { controller, device, radio, link } = await scriptedLink();
    const neighbour = controller.addDevice();
    const other = await connect(radio, neighbour);
    device.answers[0x0a] = neighbour.answers[0x0a] = () => '0b 2a';
    const frame = fc
      .tuple(fc.integer({ min: 3, max: 7 }), fc.nat(0x24), data(17))
      .map(([cid, code, body]) => {
        return () => device.send(Buffer.of(code, ...body), cid);
      });
    await fc.assert(
      fc.asyncProperty(fc.array(frame), async (noise) => {
        for (const send of noise) send();
        expect(hexOf(await other.link.read(3))).toBe('2a');
        expect(hexOf(await link.read(3))).toBe('2a');
      }),
      SEEDED,
    );
  });

  test('reads right or ends the link visibly, and keeps the others, whatever fragments come', async () => {
    const { controller, radio, link } = await scriptedLink(
      (device) => (device.answers[0x0a] = () => '0b 2a'),
    );
    const device = controller.addDevice();
    device.answers[0x0a] = () => '0b 2b';
    await fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(fc.nat(3), data(8))), async (fragments) => {
        const noisy = await connect(radio, device);
        for (const [flags, body] of fragments) device.sendFragment(flags << 12, body);
        const outcome = await noisy.link.read(3).then(hexOf, ({ message }) => message);
        expect(outcome).toMatch(/^2b$|^Data was lost/);
        expect(hexOf(await link.read(3))).toBe('2a');
        await noisy.link.disconnect();
      }),
      SEEDED,
    );
  });
});
