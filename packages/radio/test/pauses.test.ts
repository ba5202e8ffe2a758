import { expect, test } from 'vitest';
import { setDeadline } from '../src/deadline.ts';
import { attach, createRig, gadget } from './contract/rig.ts';
import { collectStates, hexOf, open, pattern } from './support/helpers.ts';

const { start } = createRig(async (simulator, options) => open((await simulator.listen()).url, options));
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const deadlines = { command: 300, watchdog: 20, transaction: 300, connect: 300, discovery: 300 };

test.each([
  ['a read', 'data-to-controller', ({ link, handle }) => link.read(handle)],
  ['a write', 'data-to-controller', ({ link, handle }) => link.write(handle, pattern(9), 'without-response')],
  ['a teardown', 'command', ({ link }) => link.disconnect()],
  ['a connection', 'connection-complete', ({ radio, devices }) => attach(radio, devices[1])],
  ['a discovery', 'data-to-controller', ({ link }) => link.discover()],
  ['pairing', 'encryption-change', ({ link, handle }) => link.read(handle)],
])('a pause of the process during %s is blamed on nobody', async (title, moment, operate) => {
  const first = gadget(title === 'pairing' ? { security: 'encrypted' } : {});
  const { simulator, radio, devices } = await start([first, gadget(), gadget()], { deadlines });
  const [connection, bystander] = [await attach(radio, devices[0]), await attach(radio, devices[2])];
  const states = collectStates(radio);
  let pauses = 0;
  // No packet is lost: this only finds the moment.
  simulator.losePackets(({ kind }) => void (kind === moment && pauses++ === 0 && pause(350)));
  await operate({ ...connection, radio, devices });
  expect(hexOf(await bystander.link.read(bystander.handle))).toBe('2a');
  expect([pauses > 0, bystander.of('closed'), states]).toEqual([true, [], []]);
});

test('a deadline passes even if the process keeps pausing', async () => {
  let hasPassed = false;
  setDeadline(5, () => (hasPassed = true));
  let pauses = 0;
  for (; !hasPassed; pauses++) {
    pause(55);
    await new Promise(setImmediate);
  }
  expect(pauses).toBeLessThan(15);
});
