import { expect, test } from 'vitest';
import { createSimulator } from '../src/index.ts';
import { bytes, startConnected } from './raw-host.ts';

const attributes = [
  { handle: 0x10, service: 0xfff0, end: 0x11 },
  { handle: 0x11, characteristic: { uuid: 0xfff1, value: Buffer.alloc(600, 7) }, valueHandle: 0x99 },
  { handle: 0x20, service: 0x180d },
  { handle: 0x21, characteristic: { uuid: 0x2a37, properties: ['notify', 'write'] } },
  { handle: 0x23, uuid: 0x2902 },
  { handle: 0x24, uuid: 0x2901, value: 'A', security: 'encrypted', refuseSearch: 0x0e },
];

test.each([
  ['ranges as declared', {}, '10 0100 ffff 0028', '11 06 1000 1100 f0ff 2000 2400 0d18'],
  ['a service by its UUID', {}, '06 0100 ffff 0028 0d18', '07 2000 2400'],
  ['a wrong value handle', {}, '08 1000 1f00 0328', '09 07 1100 02 9900 f1ff'],
  ['a list up to a refused attribute', {}, '04 2300 ffff', '05 01 2300 0229'],
  ['a refused search', {}, '04 2400 ffff', '01 04 2400 0e'],
  ['an odd ending', { endOfSearch: 0x80 }, '04 2500 ffff', '01 04 2500 80'],
  ['padding', { padding: [0, 0] }, '04 2300 2300', '05 01 2300 0229 0000'],
  ['the end of an over-long value', {}, '0c 1200 5602', '0d 0707'],
  ['a refusal for want of security', {}, '0a 2400', '01 0a 2400 05'],
  ['a refusal of a short request', {}, '04 01', '01 04 0100 04'],
  ['an amended response', { amend: (response) => [[...response, 1]] }, '12 2200 05', '13 01'],
])('a raw table serves %s', async (_title, flaws, request, response) => {
  const { host, link } = await startConnected({ table: { attributes, ...flaws } });
  expect(await host.att(link, bytes(request))).toEqual(bytes(response));
});

test('a raw table takes long writes, and notifies until the link ends', async () => {
  const { host, link, device } = await startConnected({ table: { attributes } });
  const subject = device.characteristic(0x2a37);
  for (const request of ['16 2200 0000 01', '16 2200 0100 02', '18 01']) await host.att(link, bytes(request));
  expect(subject.writes).toEqual([Buffer.of(1, 2)]);
  expect(subject.notify([1])).toBe(false);
  await host.subscribe(link, subject);
  subject.notify([2]);
  expect([...(await host.notification(link))]).toEqual([2]);
  device.dropLink();
  expect(subject.subscribed).toBe(false);
});

test('a raw characteristic without a configuration descriptor notifies unasked', async () => {
  const { host, link, device } = await startConnected({ table: { attributes: attributes.slice(0, 4) } });
  await host.settle();
  device.characteristic(0x2a37).notify([3]);
  expect([...(await host.notification(link))]).toEqual([3]);
});

test.each([
  [{ table: { attributes }, services: [] }, /not both/],
  [{ table: { attributes: [{ handle: 0, service: 1 }] } }, /handle must be/],
  [{ table: { attributes: [...attributes, { handle: 0x12, uuid: 1 }] } }, /0x0012: Its handle is taken/],
  [{ table: { attributes: [{ handle: 1, service: 1, ends: 2 }] } }, /no option "ends"/],
])('a mistake in a raw table is named: %#', (definition, message) => {
  expect(() => createSimulator({ devices: [definition] })).toThrow(message);
});
