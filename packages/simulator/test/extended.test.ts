import { expect, test } from 'vitest';
import { createSimulator } from '../src/index.ts';
import { addressOf, bytes, start } from './raw-host.ts';

const ENTRY = '01 1000 1000';
const long = { extended: true, manufacturerData: [{ company: 1, data: Buffer.alloc(250, 7) }] };

async function dongle(...advertisings) {
  const devices = advertisings.map((advertising) => ({ advertising }));
  const started = await start({ profile: 'dongle', devices });
  await started.host.command(0x2001, bytes('ffff000000000000'));
  return started;
}

test('a long advertisement comes in fragments', async () => {
  const { host, device } = await dongle(long);
  expect(await host.command(0x2041, bytes(`00 00 01 ${ENTRY}`))).toEqual([0]);
  await host.command(0x2042, bytes('01 00 0000 0000'));
  const head = (type, length) => [
    13,
    1,
    type,
    0,
    ...addressOf(device),
    ...bytes('0101 00 7f c4'),
    ...Buffer.alloc(9),
    length,
  ];
  expect([...(await host.leEvent(13))]).toEqual([
    ...head(0x21, 229),
    ...bytes('020106 fdff0100'),
    ...Buffer.alloc(222, 7),
  ]);
  expect([...(await host.leEvent(13))]).toEqual([...head(0x01, 28), ...Buffer.alloc(28, 7)]);
});

test('mixing legacy and extended commands is refused and recorded, until a reset', async () => {
  const { host, simulator } = await dongle();
  const [legacy, extended] = [
    () => host.command(0x200c, [0, 0]),
    () => host.command(0x2042, Buffer.alloc(6)),
  ];
  expect([await legacy(), await extended()]).toEqual([[0], [0x0c]]);
  await host.command(0x0c03);
  expect([await extended(), await legacy()]).toEqual([[0], [0x0c]]);
  expect(simulator.violations).toEqual([
    'The extended command 0x2042 was mixed with legacy ones',
    'The legacy command 0x200c was mixed with extended ones',
  ]);
});

test.each([
  ['no PHY', '00 00 00', 0x12],
  ['the 2M PHY', `00 00 02 ${ENTRY}`, 0x11],
  ['too few entries', `00 00 05 ${ENTRY}`, 0x12],
  ['a window beyond its interval', `00 00 05 ${ENTRY} 01 1000 2000`, 0x12],
])('a scan with %s is refused', async (_title, parameters, status) => {
  const { host } = await dongle();
  expect(await host.command(0x2041, bytes(parameters))).toEqual([status]);
});

test('a Pi has no extended commands', async () => {
  const { host } = await start({ profile: 'pi4' });
  expect(await host.command(0x2042, Buffer.alloc(6))).toEqual([1]);
});

test.each([
  [{ extended: '2M' }, "true, false or 'coded'"],
  [{ extended: true, raw: { data: Buffer.alloc(1651) } }, 'at most 1650 bytes'],
  [{ extended: true, raw: { data: [], scanResponse: [] } }, 'no scan response'],
  [{ extended: true, name: 'x'.repeat(255) }, 'the most is 254'],
])('a wrong declaration is named: %#', (advertising, message) => {
  expect(() => createSimulator({ devices: [{ advertising }] })).toThrow(message);
});
