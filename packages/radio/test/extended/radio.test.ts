import { describe, expect, test } from 'vitest';
import { openRadio } from '../../src/index.ts';
import { connectingContract } from '../contract/connecting.ts';
import { ABSENT, attach, createRig, gadget } from '../contract/rig.ts';
import { scanningContract } from '../contract/scanning.ts';
import { collectAdvertisements, collectStates, connect, hexOf, open, pattern } from '../support/helpers.ts';

const rig = createRig((simulator, options) => open(() => simulator.openTransport(), options));
const start = (devices, { controller, ...options } = {}) =>
  rig.start(devices, { controller: { profile: 'dongle', pacing: false, ...controller }, ...options });
async function linked(definition = gadget(), options = {}) {
  const started = await start([definition], options);
  return { ...started, ...(await attach(started.radio, started.devices[0])) };
}
const advertiser = (name, advertising) => gadget({}, { name, advertising: { interval: 20, ...advertising } });
const kinds = () => [
  advertiser('Legacy'),
  advertiser('Extended', { extended: true }),
  advertiser('Coded', { extended: 'coded' }),
];
const sentCommands = (simulator) => {
  const sent = [];
  simulator.losePackets(
    ({ kind, opcode, bytes }) => void (kind === 'command' && sent.push([opcode, hexOf(bytes.subarray(4))])),
    Infinity,
  );
  return (wanted) => sent.filter(([opcode]) => opcode === wanted).map(([, parameters]) => parameters);
};

describe('with the extended commands', () => {
  scanningContract({ start });
  connectingContract({ start, linked });
});

test.each([
  ['a dongle', {}, ['Extended', 'Legacy']],
  ['a dongle with codedPhy', { codedPhy: true }, ['Coded', 'Extended', 'Legacy']],
  ['a dongle with legacyScan', { legacyScan: true }, ['Legacy']],
  ['a dongle that lacks one of the commands', { controller: { unsupportedCommands: [0x2043] } }, ['Legacy']],
  ['a Pi', { controller: { profile: 'pi4' } }, ['Legacy']],
])('what %s hears and connects to', async (_title, options, names) => {
  const { radio, devices } = await start(kinds(), options);
  const { heard } = collectAdvertisements(radio);
  await expect.poll(() => heard.length).toBeGreaterThan(9);
  expect([...new Set(heard.map(({ name }) => name))].sort()).toEqual(names);
  const over = new AbortController();
  const unheard = devices.filter(({ name }) => !names.includes(name));
  const attempts = Promise.allSettled(unheard.map((device) => connect(radio, device, over.signal)));
  const audible = devices.filter(({ name }) => names.includes(name));
  for (const { link, handle } of await Promise.all(audible.map((device) => attach(radio, device)))) {
    expect(hexOf(await link.read(handle))).toBe('2a');
  }
  over.abort();
  expect((await attempts).filter(({ value }) => value)).toEqual([]);
});

test.each([70, 1650])('an advertisement of %i bytes comes whole', async (length) => {
  const sizes = length === 70 ? [57] : [250, 250, 250, 250, 250, 250, 113];
  const manufacturerData = sizes.map((size, company) => ({ company, data: pattern(size) }));
  const { radio } = await start([advertiser('Long', { extended: true, manufacturerData })]);
  const { heard } = collectAdvertisements(radio);
  await expect.poll(() => heard[0]).toMatchObject({ name: 'Long', manufacturerData, connectable: true });
});

test('a link that begins on the Coded PHY stays there, and others go to 2M', async () => {
  const { radio, devices } = await start(kinds(), {
    codedPhy: true,
    controller: { pacing: undefined, air: true },
  });
  await Promise.all(devices.map((device) => attach(radio, device)));
  await expect.poll(() => devices.map(({ link }) => link.phy)).toEqual(['2M', '2M', 'coded']);
});

test.each([
  [false, '0000 01 0182012101', '03', '82018201', '8201c100', 2],
  [true, '0000 05 0182019000 0182019000', '07', '8201c100', '82016000', 3],
])(
  'with codedPhy %s, the PHYs together leave Wi-Fi its share',
  async (codedPhy, scan, mask, whole, half, count) => {
    const { radio, simulator } = await start([], { codedPhy });
    const sent = sentCommands(simulator);
    collectAdvertisements(radio);
    await expect.poll(() => sent(0x2041)[0]).toBe(scan.replaceAll(' ', ''));
    connect(radio, ABSENT).catch(() => {});
    const attempt = (timing) =>
      `0000019900000000c0${mask}${`${timing}06000c000000900100000000`.repeat(count)}`;
    await expect.poll(() => [...new Set(sent(0x2043))]).toEqual([attempt(whole), attempt(half)]);
  },
);

test.each([
  ['the answer to 0x2042', ({ kind, opcode }) => kind === 'command-complete' && opcode === 0x2042],
  ['0x2043', ({ kind, opcode }) => kind === 'command' && opcode === 0x2043],
  ['the answer to 0x2043', ({ kind, opcode }) => kind === 'command-status' && opcode === 0x2043],
  ['the news of the link', ({ kind }) => kind === 'connection-complete'],
])('losing %s costs no link', async (_title, isChosen) => {
  const { radio, simulator, devices } = await start([gadget(), gadget()], { deadlines: { command: 900 } });
  const bystander = await attach(radio, devices[0]);
  const states = collectStates(radio);
  let lost = 0;
  simulator.losePackets((packet) => isChosen(packet) && ++lost > 0);
  const { heard } = collectAdvertisements(radio);
  await expect.poll(() => heard.length, { timeout: 5000 }).toBeGreaterThan(0);
  const { link, handle } = await attach(radio, devices[1]);
  expect([hexOf(await link.read(handle)), lost, states, bystander.events]).toEqual(['2a', 1, [], []]);
});

test('options that cannot be met are refused with the reason', async () => {
  await expect(start([], { codedPhy: true, controller: { profile: 'pi4' } })).rejects.toThrow(
    'cannot scan on the Coded PHY',
  );
  await expect(start([], { codedPhy: true, legacyScan: true })).rejects.toThrow('A legacy scan cannot');
  await expect(start([], { codedPhy: 'yes' })).rejects.toThrow('true or false');
  await expect(openRadio('bluez:hci99', { codedPhy: true })).rejects.toThrow('the kernel chooses');
});
