import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ExtendedReports } from '../../src/hci/extended-reports.ts';
import { Advertisers } from '../../src/host/advertisers.ts';
import { parseAdvertisingData } from '../../src/host/advertising-data.ts';
import { bytes, hexOf, u16 } from '../support/helpers.ts';

const SEEDED = { seed: 20_240_607, numRuns: 200 };
const [MORE, TRUNCATED] = [0x20, 0x40];

function report(data, { flags = 0, addressType = 1, device = 1, set = 0 } = {}) {
  const source = [addressType, ...u16(device), 0, 0, 0, 0xc0, 1, 1, set, 0x7f, 0xc4];
  return [...u16(flags), ...source, ...Buffer.alloc(9), data.length, ...data];
}

function chain(data, { size = 229, end = 0, flags = 0, ...source } = {}) {
  return Array.from({ length: Math.ceil(data.length / size) || 1 }, (_, index) => {
    const isLast = (index + 1) * size >= data.length;
    return report(data.subarray(index * size, (index + 1) * size), {
      flags: flags | (isLast ? end : MORE),
      ...source,
    });
  });
}

const read = (reports, reader = new ExtendedReports()) =>
  reports.flatMap((it) => reader.read(Buffer.of(1, ...it)));
const dataOf = (reports) => read(reports).map(({ data }) => data);
const field = (body) => Buffer.of(body.length + 1, 0xff, ...body);
/** Fields of 150 bytes. */
const content = (count, fill = 0x70) =>
  Buffer.concat(Array.from({ length: count }, (_, index) => field(Buffer.alloc(148, fill + index))));

test('1,650 bytes are joined, and more are dropped without harm to the next', () => {
  const most = content(11);
  expect(dataOf([...chain(Buffer.concat([most, Buffer.of(0)])), ...chain(most)])).toEqual([most]);
});

test('a truncated advertisement keeps its whole fields', () => {
  const [data] = dataOf(chain(content(4).subarray(0, 400), { end: TRUNCATED }));
  expect(parseAdvertisingData(data).manufacturerData).toHaveLength(2);
});

test.each([0, 1, 2])('the loss of fragment %i costs that advertisement alone', (lost) => {
  const whole = chain(content(4));
  const reports = [...whole, ...whole.filter((_, index) => index !== lost), ...whole];
  expect(dataOf(reports)).toEqual([content(4), content(4)]);
});

test('a chain that was left unfinished is not joined to a much later one', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const reader = new ExtendedReports();
  read(chain(content(4)).slice(0, 1), reader);
  vi.advanceTimersByTime(10_000);
  expect(read(chain(content(4, 0x10)), reader)).toMatchObject([{ data: content(4, 0x10) }]);
});

test('an anonymous report is skipped, and a directed one invites', () => {
  const event = [
    ...report(bytes('020941'), { addressType: 0xff }),
    ...report([], { flags: 0x05, addressType: 2 }),
  ];
  expect(new ExtendedReports().read(Buffer.of(2, ...event))).toMatchObject([
    { device: { address: 'c0:00:00:00:00:01', addressType: 'public' }, connectable: true, scannable: false },
  ]);
});

test('the sets of one address keep their own content, and one that invites makes the device connectable', () => {
  const heard = [];
  const advertisers = new Advertisers(60_000, ({ name, connectable }) => heard.push([name, connectable]));
  const reports = [
    report([], { flags: 0x02, set: 1 }),
    report(bytes('020941'), { flags: 0x0a, set: 1 }),
    report(bytes('020106'), { flags: 0x01, set: 2 }),
    report([], { flags: 0x02, set: 1 }),
    report(bytes('020942'), { set: 2 }),
  ];
  for (const each of read(reports)) advertisers.hear(each);
  expect(heard).toEqual([
    ['A', false],
    [undefined, true],
    ['A', true],
    ['B', false],
  ]);
});

test('chains that never end hold little', () => {
  const reader = new ExtendedReports();
  for (let device = 0; device < 400; device++) read(chain(content(15), { device, end: MORE }), reader);
  expect(reader.bytesHeld).toBeLessThanOrEqual(256 * 1650);
});

test('chains are joined however they are cut and interleaved', () => {
  // Each field begins with its number, so that no fragment repeats the first.
  const data = fc
    .array(fc.uint8Array({ maxLength: 250, size: 'max' }), { maxLength: 6 })
    .map((bodies) => Buffer.concat(bodies.map((body, index) => field([index, ...body]))));
  const sets = fc.array(fc.record({ data, size: fc.integer({ min: 20, max: 229 }) }), { maxLength: 8 });
  const property = fc.property(sets, fc.infiniteStream(fc.nat()), (sent, choices) => {
    let queues = sent.map(({ data, size }, at) =>
      chain(data, { size, device: at & 1, set: (at >> 1) & 1, flags: at & 4 ? 0x0a : 0 }),
    );
    const reports = [];
    for (; queues.length > 0; queues = queues.filter((queue) => queue.length > 0)) {
      reports.push(queues[choices.next().value % queues.length].shift());
    }
    expect(dataOf(reports).map(hexOf).sort()).toEqual(sent.map(({ data }) => hexOf(data)).sort());
  });
  fc.assert(property, SEEDED);
});

test('no run of events throws, or gives more than 1,650 bytes', () => {
  const noise = fc.uint8Array({ maxLength: 229, size: 'max' });
  const flags = fc.oneof({ weight: 4, arbitrary: fc.constant(MORE) }, fc.constant(TRUNCATED), fc.nat(0xffff));
  const shaped = fc
    .tuple(fc.nat(3), noise, flags)
    .map(([count, data, flags]) => [count, ...report(data, { flags })]);
  const events = fc.array(fc.oneof({ weight: 8, arbitrary: shaped }, noise), { maxLength: 40, size: 'max' });
  const property = fc.property(events, (all) => {
    const reader = new ExtendedReports();
    for (const { data } of all.flatMap((event) => reader.read(Buffer.from(event)))) {
      expect(data.length).toBeLessThanOrEqual(1650);
      parseAdvertisingData(data);
    }
  });
  fc.assert(property, SEEDED);
});
