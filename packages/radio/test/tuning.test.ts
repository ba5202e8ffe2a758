import { describe, expect, test } from 'vitest';
import { FragileDevices } from '../src/hci/fragile-devices.ts';
import { bytes, connect, hexOf, pattern, u16 } from './support/helpers.ts';
import { Command, scriptedLink } from './support/scripted-controller.ts';

const Tuning = {
  accept: 0x2020,
  refuse: 0x2021,
  length: 0x2022,
  defaultLength: 0x2024,
  max: 0x202f,
  phy: 0x2032,
};
const [PI_3, PI_4, DONGLE] = ['1f00', '3f00', '3f01'];
const SLOW = 'a000 4001 0000 9001';
const read = (link) => link.read(3).then(hexOf);
const sentOf = (controller, name) => controller.sent(Tuning[name]).map(hexOf);
/** The ranges of the updates, in milliseconds. */
const updatesOf = (controller) =>
  controller.sent(Command.update).map((sent) => [2, 4].map((at) => sent.readUInt16LE(at) * 1.25));

/** A link on a controller that has these LE features, and grants whatever it is asked for. */
function tunedLink(features, { prepare, ...deadlines } = {}) {
  function script(device, controller) {
    const handle = () => u16(device.handle);
    const update = (parameters) =>
      controller.event(0x3e, [0x03, 0, ...handle(), ...parameters.subarray(4, 10)]);
    device.answers[0x0a] = () => '0b 2a';
    Object.assign(controller.handlers, {
      0x2003: () => [0, ...bytes(features.padEnd(16, '0'))],
      [Tuning.max]: () => [0, ...bytes('fb00 9042 fb00 9042')],
      [Tuning.defaultLength]: () => [0],
      [Tuning.length]: (parameters) => {
        controller.complete(Tuning.length, [0, ...handle()]);
        controller.event(0x3e, [0x07, ...parameters, ...parameters.subarray(2)]);
      },
      [Tuning.phy]: () => {
        controller.status(Tuning.phy, 0);
        controller.event(0x3e, [0x0c, 0, ...handle(), 2, 2]);
      },
      [Command.update]: (parameters) => (controller.status(Command.update, 0), update(parameters)),
      [Tuning.accept]: (parameters) => (
        controller.complete(Tuning.accept, [0, ...handle()]),
        update(parameters)
      ),
      [Tuning.refuse]: () => [0, ...handle()],
    });
    prepare?.(device, controller);
  }
  return scriptedLink(script, { deadlines });
}

describe('packets', () => {
  test.each([
    [PI_3, '3f00', { dataLength: 27, phy: '1M' }, [], []],
    [PI_4, '7f00', { dataLength: 251, phy: '1M' }, ['fb004808', '0000fb004808'], []],
    [DONGLE, '7f08', { dataLength: 251, phy: '2M' }, ['fb004808', '0000fb004808'], ['00000003030000']],
  ])('are the best that features %s allow', async (features, mask, parameters, lengths, phys) => {
    const { controller, link } = await tunedLink(features);
    await expect.poll(() => link.parameters).toMatchObject(parameters);
    expect(hexOf(controller.sent(Command.setLeEventMask)[0])).toBe(mask.padEnd(16, '0'));
    expect([...sentOf(controller, 'defaultLength'), ...sentOf(controller, 'length')]).toEqual(lengths);
    expect(sentOf(controller, 'phy')).toEqual(phys);
    expect(hexOf(controller.sent(Command.connect)[0].subarray(21))).toBe('00000000');
  });

  test.each([
    ['refuses', () => [0x1a]],
    ['never answers', () => {}],
  ])('stay short, and the first read does not wait, if the controller %s', async (_title, handler) => {
    const prepare = (_, { handlers }) => (handlers[Tuning.length] = handlers[Tuning.phy] = handler);
    const { link } = await tunedLink(DONGLE, { prepare, command: 60_000 });
    expect([await read(link), link.parameters]).toMatchObject(['2a', { dataLength: 27, phy: '1M' }]);
  });

  test.each([
    ['length', { dataLength: 27 }, '1b004801'],
    ['phy', { dataLength: 251, phy: '1M' }, 'fb004808'],
  ])(
    'a device that drops the link at %s is connected again, unasked',
    async (name, parameters, suggested) => {
      function prepare(device, controller) {
        device.answers[0x02] = () => (device.handle > 0 ? '03 1700' : undefined);
        controller.handlers[Tuning[name]] = () => (controller.status(Tuning[name], 0), device.drop(0x13));
      }
      const { controller, device, radio, link } = await tunedLink(DONGLE, { prepare, mtu: 60_000 });
      expect([await read(link), link.parameters]).toMatchObject(['2a', parameters]);
      await link.disconnect();
      await connect(radio, device);
      expect([sentOf(controller, name).length, sentOf(controller, 'defaultLength').at(-1)]).toEqual([
        1,
        suggested,
      ]);
    },
  );

  test('a link that ends for another reason costs its device nothing', async () => {
    const { device, radio, link, of } = await tunedLink(DONGLE);
    await expect.poll(() => link.parameters.phy).toBe('2M');
    await read(link);
    device.drop();
    await expect.poll(() => of('closed')).toHaveLength(1);
    const again = await connect(radio, device);
    await expect.poll(() => again.link.parameters).toMatchObject({ dataLength: 251, phy: '2M' });
  });

  test('only so many fragile devices are remembered', () => {
    const fragile = new FragileDevices();
    for (let count = 0; count <= 1024; count++) fragile.add(String(count), 'PHY');
    expect([fragile.has('0', 'PHY'), fragile.has('1', 'PHY')]).toEqual([false, true]);
  });
});

describe('the interval', () => {
  const brief = { hold: 100, idle: 150 };
  const interval = (link) => expect.poll(() => link.parameters.intervalMs, { interval: 5 });

  test.each([
    ['with no request', undefined, 60, 15],
    ["within the device's request", '1000 2800 0000 9001', 50, 20],
  ])('is relaxed when idle and tightened by work, %s', async (_title, request, relaxed, fast) => {
    const { device, link } = await tunedLink(PI_3, brief);
    await interval(link).toBe(60);
    if (request) device.send(`12 07 0800 ${request}`, 5);
    await interval(link).toBe(relaxed);
    await expect.poll(() => read(link).then(() => link.parameters.intervalMs)).toBe(fast);
    await interval(link).toBe(relaxed);
  });

  test('is fast under a stream of notifications', async () => {
    const { device, link } = await tunedLink(PI_3, brief);
    await interval(link).toBe(60);
    const notifying = setInterval(() => device.send('1b 0300 07'), 5);
    await interval(link)
      .toBe(15)
      .finally(() => clearInterval(notifying));
  });

  test('follows the priority, whatever the traffic', async () => {
    const { controller, link } = await tunedLink(PI_3, brief);
    await interval(link).toBe(60);
    link.setPriority('high');
    await interval(link).toBe(15);
    link.setPriority('low');
    await interval(link).toBe(125);
    await read(link);
    expect(updatesOf(controller).flat()).toEqual([45, 60, 7.5, 15, 100, 125]);
  });

  test('is left alone for a device that has dropped a link at an update', async () => {
    const prepare = (device, controller) =>
      (controller.handlers[Command.update] = () => (controller.status(Command.update, 0), device.drop()));
    const { controller, device, radio, of } = await tunedLink(PI_3, { ...brief, prepare });
    await expect.poll(() => of('closed')).toHaveLength(1);
    const { link } = await connect(radio, device);
    link.setPriority('low');
    await new Promise((resolve) => setTimeout(resolve, 2 * brief.idle));
    expect([await read(link), updatesOf(controller).length]).toEqual(['2a', 1]);
  });

  test('is asked for again if the controller was busy, but not for ever', async () => {
    const prepare = (_, controller) =>
      (controller.handlers[Command.update] = () => controller.status(Command.update, 0x0c));
    const { controller, link } = await tunedLink(PI_3, { ...brief, turn: 10, prepare });
    await expect.poll(() => updatesOf(controller)).toHaveLength(3);
    expect([await read(link), updatesOf(controller).length]).toEqual(['2a', 3]);
  });

  const overL2cap = (device, request) => device.send(`12 07 0800 ${request}`, 5);
  const overLinkLayer = ({ controller, handle }, request) =>
    controller.event(0x3e, [0x06, ...u16(handle), ...bytes(request)]);

  test.each([
    ['L2CAP', overL2cap, ({ device }) => device.received(5), '130702000000'],
    ['the link layer', overLinkLayer, ({ controller }) => sentOf(controller, 'refuse'), '00003b'],
  ])(
    'a request to slow down over %s is answered at once, and granted later',
    async (_, ask, answers, answer) => {
      const scene = await tunedLink(PI_3, { hold: 12_000 });
      ask(scene.device, SLOW);
      for (let count = 0; count < 20; count++) await read(scene.link);
      expect([answers(scene), updatesOf(scene.controller)]).toEqual([[answer], []]);
      await expect.poll(() => updatesOf(scene.controller), { timeout: 5000 }).toEqual([[200, 400]]);
    },
  );

  test('endless work holds such a request only for a while', async () => {
    const { device, link } = await tunedLink(PI_3, { hold: 400 });
    overL2cap(device, SLOW);
    while (link.parameters.intervalMs < 200) await read(link);
    expect(link.parameters.intervalMs).toBeLessThanOrEqual(400);
  });

  test('a request over the link layer is accepted if it is fast, and refused if it is invalid', async () => {
    const { controller, device, link } = await tunedLink(PI_3);
    overLinkLayer(device, '2800 1800 0000 9001');
    overLinkLayer(device, '0c00 0c00 0000 9001');
    await interval(link).toBe(15);
    expect([sentOf(controller, 'refuse'), updatesOf(controller)]).toEqual([['00001e'], []]);
  });
});

describe('a link that streams', () => {
  /** Fills the controller, and reports packets as sent in these steps. */
  async function stream({ controller, device, link }, steps) {
    device.stuck = true;
    for (let count = 0; count < 40; count++) link.write(3, pattern(1), 'without-response').catch(() => {});
    await new Promise(setImmediate);
    for (const count of steps) controller.release(device, count);
  }

  test.each([
    ['every buffer if it is alone', 0, 1, 8],
    ['all but one, for a probe, if one report could cover them all', 0, 7, 7],
    ['all but one beside idle links', 4, 1, 7],
  ])('uses %s', async (_title, others, step, used) => {
    const scene = await scriptedLink();
    const { controller, radio } = scene;
    for (let count = 0; count < others; count++) await connect(radio, controller.addDevice());
    await stream(scene, [step]);
    await expect.poll(() => controller.buffersUsed).toBe(used);
    expect(controller.violations).toEqual([]);
  });

  test('and sticks with every buffer is ended for the sake of a new link', async () => {
    const scene = await scriptedLink(undefined, { deadlines: { command: 500 } });
    const { controller, radio, of } = scene;
    await stream(scene, [1]);
    await expect.poll(() => controller.buffersUsed).toBe(8);
    const other = controller.addDevice();
    other.answers[0x0a] = () => '0b 2a';
    expect(await read((await connect(radio, other)).link)).toBe('2a');
    expect(of('closed')).toEqual([['The device takes no data.']]);
  });
});

test.each([
  ['differs', (frame) => `17 ${hexOf(frame.subarray(1, -1))} ff`],
  ['has no value', (frame) => `17 ${hexOf(frame.subarray(1, 5))}`],
])('a reliable write is cancelled if an echo %s', async (_title, echo) => {
  const { device, link } = await scriptedLink(({ answers }) =>
    Object.assign(answers, { 0x16: echo, 0x18: () => '19' }),
  );
  const writes = [3, 5].map((handle) => ({ handle, value: pattern(2) }));
  await expect(link.writeReliably(writes)).rejects.toMatchObject({ reason: 'BadResponse' });
  expect(device.received().slice(1)).toEqual(['16030000000007', '1800']);
});
