import fc from 'fast-check';
import { expect, test } from 'vitest';
import { aheadPacket, AheadType } from '../src/hci/ahead.ts';
import { H4Relay } from '../src/relay/index.ts';
import { bytes, hexOf } from './support/helpers.ts';

const ENDED = bytes('04 05 04 00 4000 13');
const DATA = bytes('02 4000 0100 2a');
const OTHER_DATA = bytes('02 4100 0100 2a');
const DISCONNECT = bytes('01 0604 03 4000 13');
const ADVERTISEMENT = bytes('04 3e 0c 02 01 00 00 010203040506 00 c0');
const LARGE = Buffer.concat([bytes('02 4100 fb03'), Buffer.alloc(1019)]);

/** An LE Extended Advertising Report with one byte of data. */
const extended = (type, address) => bytes(`04 3e 1b 0d 01 ${type}00 00 ${address} ${'00'.repeat(14)} 01 ff`);

function start() {
  const [frames, written, failures] = [[], [], []];
  const relay = new H4Relay({
    maxFrameBytes: 4096,
    toHost: (frame) => frames.push(frame),
    toController: (packet) => written.push(packet),
    fail: (reason) => failures.push(reason),
  });
  return { relay, frames, written, failures };
}

test('nothing for an ended link reaches the controller, until the host has read of its end', () => {
  const { relay, frames, written } = start();
  relay.fromController([ADVERTISEMENT, ENDED]);
  expect(frames).toEqual([ADVERTISEMENT, ENDED]);
  relay.fromHost(ADVERTISEMENT.length, Buffer.concat([DATA, DISCONNECT, OTHER_DATA]));
  expect([written.splice(0), hexOf(frames[2])]).toEqual([[OTHER_DATA], '040f0402010604']);
  relay.fromHost(ADVERTISEMENT.length + ENDED.length, Buffer.concat([DATA, DISCONNECT]));
  expect(written).toEqual([DATA, DISCONNECT]);
});

test('data sent ahead waits for a buffer of its own link, and ends with that link', () => {
  const { relay, written } = start();
  const hold = (dueAt) => Buffer.concat([aheadPacket(AheadType.hold, 0x40, dueAt), DATA]);
  const completed = (handle) => bytes(`04 13 05 01 ${handle} 0100`);
  relay.fromHost(0, Buffer.concat([1, 2, 3, 4].map(hold)));
  relay.fromController([completed('4100')]);
  expect(written).toEqual([]);
  relay.fromController([completed('4000')]);
  relay.fromHost(0, aheadPacket(AheadType.release, 0x40, 1));
  expect(written).toEqual([DATA]);
  relay.fromHost(0, aheadPacket(AheadType.release, 0x40, 2));
  relay.fromController([completed('4000'), completed('4000'), ENDED, completed('4000')]);
  expect(written).toEqual([DATA, DATA]);
  const flood = Buffer.concat(Array(2049).fill(hold(9)));
  expect(() => start().relay.fromHost(0, flood)).toThrow('too much ahead');
});

test('a host that falls behind loses whole advertisements, and nothing else', () => {
  const { relay, frames } = start();
  relay.fromController(Array(260).fill(LARGE));
  expect(new Set(frames.splice(0).map(({ length }) => length))).toEqual(new Set([4096]));
  const [first, last] = [extended('20', '010101010101'), extended('00', '010101010101')];
  relay.fromController([ADVERTISEMENT, first, extended('00', '020202020202'), DATA, last, last]);
  expect(frames.splice(0)).toEqual([Buffer.concat([first, DATA, last])]);
  relay.fromHost(260 * LARGE.length, Buffer.alloc(0));
  relay.fromController([ADVERTISEMENT]);
  expect(frames).toEqual([ADVERTISEMENT]);
});

test('the relay fails rather than hold more than 4 MiB', () => {
  const { relay, failures } = start();
  relay.fromController(Array(4096).fill(LARGE));
  expect(failures).toEqual([]);
  relay.fromController([DATA, DATA]);
  expect(failures).toEqual([expect.stringContaining('does not keep up')]);
});

test('a count that runs ahead or back is refused', () => {
  const { relay } = start();
  relay.fromController([DATA]);
  expect(() => relay.fromHost(DATA.length + 1, DATA)).toThrow('lost count');
  relay.fromHost(DATA.length, DATA);
  expect(() => relay.fromHost(0, DATA)).toThrow('lost count');
});

test('only whole packets reach the controller, whatever the host sends', () => {
  const pieces = fc.oneof(fc.constantFrom(DATA, DISCONNECT), fc.uint8Array({ max: 4, maxLength: 6 }));
  const isWhole = (it) => it.length === (it[0] === 1 ? 4 + it[3] : 5 + it.readUInt16LE(3));
  const property = fc.property(fc.array(pieces), (parts) => {
    const { relay, written } = start();
    const sent = Buffer.concat(parts);
    let isRefused = false;
    try {
      relay.fromHost(0, sent);
    } catch {
      isRefused = true;
    }
    expect(written.every(isWhole)).toBe(true);
    expect(Buffer.concat(written).equals(sent)).toBe(!isRefused);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
