import { createSimulator } from '@gattway/simulator';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { openRadio } from '../src/index.ts';
import { attach, gadget } from './contract/rig.ts';
import { bytes, hexOf, open } from './support/helpers.ts';
import { Command, ScriptedController } from './support/scripted-controller.ts';

const RESET_ANSWER = '04 0e 04 01 030c 00';
const LEFTOVERS = [
  RESET_ANSWER,
  '02 4020 ffff',
  '04 3e ff',
  '04 0e ff 01 030c',
  '04 10 01 00',
  '04 0e 04 00 030c 0c',
  '04 0e 03 00 0000',
];
const cutShort = fc
  .tuple(fc.constantFrom(...LEFTOVERS), fc.nat(3))
  .map(([text, cut]) => bytes(text).subarray(0, -cut || undefined));
const staleBytes = fc
  .array(fc.oneof(cutShort, fc.uint8Array({ maxLength: 40 })), { minLength: 1, maxLength: 5 })
  .map((parts) => Buffer.concat(parts));
const SEEDED = { seed: 20_240_607, numRuns: 25 };

test.each([
  ['in process', async (simulator) => () => simulator.openTransport()],
  ['over TCP', async (simulator) => (await simulator.listen()).url],
])('any stale bytes are skipped at opening, %s', async (_title, sourceOf) => {
  const simulator = createSimulator({ devices: [gadget()] });
  onTestFinished(() => simulator.close());
  const source = await sourceOf(simulator);
  await fc.assert(
    fc.asyncProperty(staleBytes, async (stale) => {
      simulator.leaveStaleBytes(stale);
      const radio = await openRadio(source);
      const { link, handle } = await attach(radio, simulator.devices[0]);
      expect(hexOf(await link.read(handle))).toBe('2a');
      await radio.close();
    }),
    { ...SEEDED, numRuns: 10 },
  );
});

test('stale bytes are skipped even if they come after Reset was sent, however they are cut', async () => {
  await fc.assert(
    fc.asyncProperty(staleBytes, fc.constantFrom(1, 5, Infinity), async (stale, chunkSize) => {
      const controller = new ScriptedController();
      controller.chunkSize = chunkSize;
      controller.handlers[Command.reset] = () => {
        if (controller.sent(Command.reset).length === 1) controller.send(stale);
        return [0];
      };
      const radio = await open(controller.open, { deadlines: { command: 300 } });
      await attach(
        radio,
        Object.assign(controller.addDevice(), {
          answers: { 0x02: () => '03 1700', 0x08: () => '01 08 0100 0a', 0x10: () => '01 10 0100 0a' },
        }),
      );
      await radio.close();
    }),
    { ...SEEDED, numRuns: 60, examples: [[bytes(`${RESET_ANSWER} 02 4020 ffff`), 1]] },
  );
});

test('nothing about scanning is sent until a scan is wanted', async () => {
  const controller = new ScriptedController();
  await open(controller.open);
  expect([controller.sent(Command.setScanEnable), controller.sent(Command.setScanParameters)]).toEqual([
    [],
    [],
  ]);
});

test.each([
  ['3101', 'Cypress'],
  ['3412', 'Company 0x1234'],
])("the controller's maker %s, version and features are logged", async (company, maker) => {
  const controller = new ScriptedController();
  controller.handlers[Command.readVersion] = () => bytes(`00 09 7e01 09 ${company} 1961`);
  controller.handlers[0x2003] = () => bytes('00 2101 0000 0000 0000');
  const lines = [];
  await open(controller.open, { log: { debug() {}, warn() {}, info: (details) => lines.push(details) } });
  expect(lines).toMatchObject([
    { maker, bluetooth: '5.0', subversion: 0x6119, leFeatures: ['encryption', 'dataLength', 'phy2M'] },
  ]);
});
