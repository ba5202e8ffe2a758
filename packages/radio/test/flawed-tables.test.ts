import { canonicalUuid } from '@gattway/protocol';
import { createSimulator } from '@gattway/simulator';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { connect, open, u16 } from './support/helpers.ts';

const SERVICES = 4;
/** Each service has this many handles, and two characteristics with a descriptor each. */
const SPAN = 8;
const PLACES = [2, 5];
const LAST = SERVICES * SPAN;
const startOf = (index) => 1 + index * SPAN;
const uuidOf = (alias, isLong) =>
  isLong ? `0000${alias.toString(16)}-b5a3-f393-e0a9-e50e24dcca9e` : canonicalUuid(alias);

/** Every value is its service's index and its own handle. The second place holds an include or nothing. */
function soundPart(index, isLong) {
  const start = startOf(index);
  return [
    { handle: start, service: uuidOf(0xf000 + index, isLong), end: start + SPAN - 1 },
    ...PLACES.map((place) => start + place).flatMap((handle) => [
      { handle, characteristic: { uuid: uuidOf(0xe000 + handle, isLong), value: [index, handle + 1] } },
      { handle: handle + 2, uuid: 0x2901, value: [index, handle + 2] },
    ]),
  ];
}

const anyHandle = fc.oneof(fc.nat(LAST + 2), fc.constant(0xffff));
const anyBytes = fc.uint8Array({ maxLength: 19 });
const change = (position, keys) => (part) =>
  part.map((each, at) => (at === position ? { ...each, ...keys } : each));
const declaration = fc.constantFrom(1, 3);

/** Each flaw rewrites one service's attributes. */
const flaw = fc.oneof(
  anyHandle.map((end) => (part) => part.map((each) => (each.service ? { ...each, end } : each))),
  fc.tuple(declaration, anyHandle).map(([at, valueHandle]) => (part) => {
    return part[at]?.characteristic ? change(at, { valueHandle })(part) : part;
  }),
  fc.tuple(fc.nat(4), fc.nat(255)).map(([at, refuseSearch]) => (part, start) => {
    // With these codes at its first handle, a device says that it has no services at all.
    const deniesAll = start === 1 && at === 0 && [0x01, 0x0a, 0x10].includes(refuseSearch);
    return deniesAll ? part : change(at, { refuseSearch })(part);
  }),
  fc.nat(4).map((at) => (part) => part.filter((_, index) => index !== at)),
  fc.constant((part) => part.slice(0, 1)),
  fc
    .tuple(fc.nat(4), fc.constantFrom(0x2800, 0x2801, 0x2802, 0x2803), anyBytes)
    .map(([at, uuid, value]) => (part) => {
      return part.map((each, index) => (index === at ? { handle: each.handle, uuid, value } : each));
    }),
  fc
    .tuple(anyHandle, anyHandle, fc.option(fc.nat(SERVICES - 1)))
    .map(([from, to, named]) => (part, start) => {
      const value = [...u16(from), ...u16(to), ...(named === null ? [] : u16(0xf000 + named))];
      return [
        ...part.filter(({ handle }) => handle !== start + 1),
        { handle: start + 1, uuid: 0x2802, value },
      ];
    }),
);

const device = fc.record({
  odd: fc.nat(SERVICES - 1),
  flaws: fc.array(flaw, { minLength: 1, maxLength: 3 }),
  areLong: fc.array(fc.boolean(), { minLength: SERVICES, maxLength: SERVICES }),
  mtu: fc.constantFrom(23, 247),
  endOfSearch: fc.oneof({ arbitrary: fc.constant(0x0a), weight: 3 }, fc.nat(255)),
  padding: fc.constantFrom([], [], [], [0], Array(21).fill(0), Array(21).fill(0xff)),
  isReversed: fc.boolean(),
});

function reverseList(response) {
  const size = response[0] === 0x05 ? [0, 4, 18][response[1]] : response[1];
  if (![0x05, 0x09, 0x11].includes(response[0]) || (response.length - 2) % size !== 0) return undefined;
  const entries = [];
  for (let at = 2; at < response.length; at += size) entries.unshift(response.subarray(at, at + size));
  return [Buffer.concat([response.subarray(0, 2), ...entries])];
}

test("whatever is done to one service, the others read right, and none gives another's value", async () => {
  const simulator = createSimulator();
  onTestFinished(() => simulator.close());
  const radio = await open(() => simulator.openTransport());
  const property = fc.asyncProperty(device, async ({ odd, flaws, areLong, mtu, isReversed, ...lists }) => {
    const parts = areLong.map((isLong, index) => soundPart(index, isLong));
    parts[odd] = flaws.reduce((part, apply) => apply(part, startOf(odd)), parts[odd]);
    const table = { attributes: parts.flat(), ...lists, amend: isReversed ? reverseList : undefined };
    const remote = simulator.add({
      mtu,
      table,
      pairing: { method: 'refuse' },
      advertising: { interval: 20 },
    });
    const { link } = await connect(radio, remote);
    try {
      const services = await link.discover();
      const ownerOf = (handle) => Math.floor((handle - 1) / SPAN);
      for (const { handle: start, characteristics } of services) {
        for (const { handle } of characteristics.flatMap((each) => [each, ...each.descriptors])) {
          expect(ownerOf(handle)).toBe(ownerOf(start));
          if (ownerOf(start) !== odd)
            expect([...(await link.read(handle))]).toEqual([ownerOf(start), handle]);
        }
      }
      const expected = areLong.map((isLong, index) => ({
        handle: startOf(index),
        uuid: uuidOf(0xf000 + index, isLong),
        primary: true,
        includes: [],
        characteristics: PLACES.map((place) => startOf(index) + place).map((handle) => ({
          handle: handle + 1,
          uuid: uuidOf(0xe000 + handle, isLong),
          properties: 2,
          descriptors: [{ handle: handle + 2, uuid: canonicalUuid(0x2901) }],
        })),
      }));
      // An include can claim a service beyond the table, which was seen above to be empty.
      const isSound = ({ handle }) => ownerOf(handle) !== odd && handle <= LAST;
      expect(services.filter(isSound)).toEqual(expected.filter(isSound));
    } finally {
      await link.disconnect();
      simulator.remove(remote);
    }
  });
  await fc.assert(property, { seed: 20_240_607, numRuns: 120 });
}, 60_000);
