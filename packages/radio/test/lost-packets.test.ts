import { createSimulator } from '@gattway/simulator';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ABSENT, attach, createRig, gadget } from './contract/rig.ts';
import { collectStates, connect, hexOf, open, pattern } from './support/helpers.ts';
import { Command, scriptedLink } from './support/scripted-controller.ts';

const { start, linked } = createRig((simulator, options) => open(() => simulator.openTransport(), options));
const deadlines = { command: 240, watchdog: 60_000 };
const ofCommand =
  (chosen, code) =>
  ({ kind, opcode }) =>
    opcode === code && (kind === 'command') === (chosen === 'command');

/** Two links. `expectUnharmed` checks the second, and the radio. */
async function withBystander(options = {}, characteristic = {}) {
  const started = await start([gadget(characteristic), gadget()], { deadlines, ...options });
  const { radio, devices } = started;
  const states = collectStates(radio);
  const [first, bystander] = [await attach(radio, devices[0]), await attach(radio, devices[1])];
  async function expectUnharmed() {
    expect(hexOf(await bystander.link.read(bystander.handle))).toBe('2a');
    expect([bystander.of('closed'), states]).toEqual([[], []]);
  }
  return { ...started, ...first, expectUnharmed };
}

describe.each(['command', 'answer'])('a lost %s', (chosen) => {
  test.each(['setEventMask', 'connect', 'encrypt', 'disconnect'])('of %s costs nothing', async (name) => {
    const { simulator, radio, device, link, expectUnharmed } = await withBystander(
      {},
      { security: 'encrypted' },
    );
    const loss = simulator.losePackets(ofCommand(chosen, Command[name]));
    await link.disconnect();
    const again = await attach(radio, device);
    expect(hexOf(await again.link.read(again.handle))).toBe('2a');
    await expectUnharmed();
    expect([loss.lost, simulator.linkCount, simulator.connecting, radio.status.links]).toEqual([
      1,
      2,
      false,
      2,
    ]);
  });

  test('of a cancellation leaves no attempt behind', async () => {
    const { simulator, radio, device, link, expectUnharmed } = await withBystander();
    const loss = simulator.losePackets(ofCommand(chosen, Command.cancel));
    const abort = new AbortController();
    const attempt = connect(radio, ABSENT, abort.signal);
    await expect.poll(() => simulator.connecting).toBe(true);
    abort.abort();
    await expect(attempt).rejects.toMatchObject({ reason: 'Aborted' });
    await link.disconnect();
    await attach(radio, device);
    await expectUnharmed();
    expect([loss.lost, simulator.connecting]).toEqual([1, false]);
  });

  test.each(['reset', 'readLeBufferSize'])('of %s does not stop the opening', async (name) => {
    const simulator = createSimulator({ devices: [gadget()] });
    onTestFinished(() => simulator.close());
    const loss = simulator.losePackets(ofCommand(chosen, Command[name]));
    const radio = await open(() => simulator.openTransport(), { deadlines });
    const { link, handle } = await attach(radio, simulator.devices[0]);
    expect([hexOf(await link.read(handle)), loss.lost]).toEqual(['2a', 1]);
  });
});

test('a command that is only slow is not sent twice', async () => {
  const { controller, link } = await scriptedLink(undefined, { deadlines });
  const disconnect = controller.handlers[Command.disconnect];
  controller.handlers[Command.disconnect] = () => {};
  controller.handlers[0x1003] = () => (disconnect(controller.sent(Command.disconnect)[0]), [0]);
  await link.disconnect();
  expect([controller.sent(Command.disconnect).length, controller.opened]).toEqual([1, 1]);
});

describe('a lost Number Of Completed Packets', () => {
  test.each([
    ['one write', 8, 1, 20],
    ['a burst', 8, 40, 20],
    ['frames of many fragments', 8, 4, 240],
    ['a controller with two buffers', 2, 4, 240],
  ])('costs nothing: %s', async (_title, aclBuffers, count, length) => {
    const { simulator, link, handle, remote, of, expectUnharmed } = await withBystander({
      controller: { aclBuffers },
    });
    const loss = simulator.losePackets('completed-packets');
    const values = Array.from({ length: count }, (_, index) => pattern(length).fill(index, 0, 1));
    await Promise.all(values.map((value) => link.write(handle, value, 'without-response')));
    await expect.poll(() => remote.writes.map(hexOf)).toEqual(values.map(hexOf));
    expect([loss.lost, of('closed')]).toEqual([1, []]);
    await expectUnharmed();
  });

  test('for a request costs nothing, even with a single buffer', async () => {
    const { simulator, link, handle, expectUnharmed } = await withBystander({
      controller: { aclBuffers: 1 },
    });
    simulator.losePackets('completed-packets');
    for (let count = 0; count < 2; count++) await link.read(handle);
    await expectUnharmed();
  });

  test('is found under steady traffic, and its buffer comes back', async () => {
    const warnings = [];
    const log = { debug() {}, info() {}, warn: (details) => warnings.push(details) };
    const { simulator, link, handle } = await linked(gadget(), { deadlines, log });
    simulator.losePackets('completed-packets');
    while (warnings.length === 0) await link.read(handle);
    expect(warnings).toMatchObject([{ packets: 1 }]);
  });

  test('is not assumed of a link that is stuck, though its device notifies', async () => {
    const { controller, device, link } = await scriptedLink(undefined, { deadlines: { transaction: 450 } });
    device.stuck = true;
    const notifying = setInterval(() => device.send('1b 0300 07'), 5);
    const writes = Array.from({ length: 20 }, () => link.write(3, pattern(1), 'without-response'));
    const outcomes = new Set((await Promise.allSettled(writes)).map(({ status }) => status));
    clearInterval(notifying);
    expect([[...outcomes], controller.violations]).toEqual([['rejected'], []]);
  });

  test('does not let the probe of a stuck link starve another', async () => {
    const { device, link, handle, expectUnharmed } = await withBystander({ controller: { aclBuffers: 2 } });
    device.stalled = true;
    let failure;
    link.write(handle, pattern(1), 'without-response').catch((error) => (failure = error));
    while (!failure) await expectUnharmed();
    expect(failure.message).toMatch(/takes no data/);
  });
});

describe('a lost Disconnection Complete', () => {
  test.each([
    ['the device', 50, ({ device }) => device.dropLink()],
    ['the gateway', 60_000, ({ link }) => link.disconnect()],
  ])('of a link that %s ends closes that link alone, and frees its slot', async (_title, watchdog, end) => {
    const scene = await withBystander({ deadlines: { ...deadlines, watchdog } });
    const loss = scene.simulator.losePackets('disconnection-complete');
    await end(scene);
    await expect.poll(() => scene.of('closed')).toHaveLength(1);
    expect([loss.lost, scene.radio.status.links]).toEqual([1, 1]);
    await scene.expectUnharmed();
  });
});

test('a lost Encryption Change only delays the read', async () => {
  const { simulator, link, handle } = await linked(gadget({ security: 'encrypted' }), { deadlines });
  const loss = simulator.losePackets('encryption-change');
  expect([hexOf(await link.read(handle)), loss.lost]).toEqual(['2a', 1]);
});

test('a lost Connection Update Complete does not cut a slow teardown short', async () => {
  const { controller, device, link } = await scriptedLink(undefined, { deadlines });
  device.send('12 07 0800 1800 2800 0000 9001', 5);
  await expect.poll(() => controller.sent(Command.update)).toHaveLength(1);
  controller.handlers[Command.disconnect] = () => controller.status(Command.disconnect, 0);
  // The first supervision time-out would have allowed eight questions.
  controller.handlers[Command.readRssi] = () => (
    controller.sent(Command.readRssi).length === 10 && device.drop(),
    [0]
  );
  await link.disconnect();
  expect(controller.sent(Command.readRssi)).toHaveLength(10);
});

test.each([[[4]], [[5]], [[6]], [[6, 7]]])(
  'lost fragments %j end the link, and nothing follows the hole',
  async (lost) => {
    const { simulator, link, characteristic, remote, of, expectUnharmed } = await withBystander();
    await link.subscribe(characteristic);
    let count = 0;
    simulator.losePackets(({ kind }) => kind === 'data-to-host' && lost.includes(++count), lost.length);
    for (const index of [0, 1, 2, 3]) remote.notify(Buffer.alloc(60, index));
    await expect.poll(() => of('closed')).toEqual([[expect.stringContaining('Data was lost')]]);
    expect(of('value').map(([, value]) => value)).toEqual(['00'.repeat(60)]);
    await expectUnharmed();
  },
);
