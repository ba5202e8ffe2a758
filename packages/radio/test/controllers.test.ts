import { describe, expect, test } from 'vitest';
import {
  bytes,
  collectAdvertisements,
  collectStates,
  connect,
  hexOf,
  open,
  pattern,
} from './support/helpers.ts';
import { Command, ScriptedController, scriptedLink } from './support/scripted-controller.ts';

const ABSENT = { address: '00:00:00:00:00:99' };
const answersReads = (device) => (device.answers[0x0a] = () => '0b 2a');

describe('a radio works with a controller that', () => {
  const OPTIONAL = [Command.readVersion, Command.readAddress, Command.readLeBufferSize, Command.setEventMask];
  const forgetOptional = (controller) => OPTIONAL.forEach((opcode) => delete controller.handlers[opcode]);

  test.each([
    ['knows no optional command', forgetOptional],
    [
      'says Unknown HCI Command in a Command Status',
      (controller) => {
        forgetOptional(controller);
        controller.unknown = (opcode) => controller.status(opcode, 0x01);
      },
    ],
    [
      'shares its buffers between LE and classic',
      (controller) => {
        controller.bufferCount = 2;
        controller.handlers[Command.readLeBufferSize] = () => [0, 0, 0, 0];
        controller.handlers[Command.readBufferSize] = () => [0, 27, 0, 0, 2, 0, 0, 0];
      },
    ],
    [
      'has no LE buffers, and will not tell of the shared ones',
      (controller) => {
        controller.bufferCount = 1;
        controller.handlers[Command.readLeBufferSize] = () => [0, 0, 0, 0];
      },
    ],
    ['has a single buffer', (controller) => (controller.bufferCount = 1)],
    ['delivers one byte at a time', (controller) => (controller.chunkSize = 1)],
    [
      'withholds command credit for a while after a reset',
      (controller) => {
        controller.handlers[Command.reset] = () => {
          controller.complete(Command.reset, [0], 0);
          setTimeout(() => controller.complete(0, []), 20);
        };
      },
    ],
  ])('%s', async (_title, alter) => {
    const { controller, device, link } = await scriptedLink((device, controller) => {
      alter(controller);
      answersReads(device);
      device.answers[0x02] = () => '03 f700';
    });
    await Promise.all([1, 2, 3].map(() => link.write(3, pattern(200), 'without-response')));
    expect(hexOf(await link.read(3))).toBe('2a');
    expect(device.received().slice(1, 4)).toEqual(Array(3).fill(`520300${hexOf(pattern(200))}`));
    expect(controller.violations).toEqual([]);
  });

  test('has no public address', async () => {
    const { controller } = await scriptedLink((_device, { handlers }) => {
      handlers[Command.readAddress] = () => [0, 0, 0, 0, 0, 0, 0];
      handlers[Command.setRandomAddress] = () => [0];
    });
    expect(controller.sent(Command.setRandomAddress)[0][5] & 0xc0).toBe(0xc0);
    expect(controller.sent(Command.connect)[0][12]).toBe(1);
  });

  test.each([
    ['Bumble', 'random'],
    ['Another', 'public'],
  ])('is virtual and named %s, from a %s address', async (name, addressType) => {
    const { controller } = await scriptedLink((_device, { handlers }) => {
      handlers[Command.readVersion] = () => [0, 9, 0, 0, 9, 0xff, 0xff, 0, 0];
      handlers[Command.readName] = () => [0, ...Buffer.from(name.padEnd(248, '\0'))];
      handlers[Command.setRandomAddress] = () => [0];
    });
    expect(['public', 'random'][controller.sent(Command.connect)[0][12]]).toBe(addressType);
  });

  test('marks first fragments as not flushable', async () => {
    const { device, of } = await scriptedLink();
    device.sendFragment(0x0000, [4, 0, 4, 0, 0x1b, 3]);
    device.sendFragment(0x1000, [0, 7]);
    await expect.poll(() => of('value')).toEqual([[3, '07']]);
  });

  test('splits a frame inside its header', async () => {
    const { device, of } = await scriptedLink();
    [4, 0, 4, 0, 0x1b, 3, 0, 7].forEach((byte, index) =>
      device.sendFragment(index ? 0x1000 : 0x2000, [byte]),
    );
    await expect.poll(() => of('value')).toEqual([[3, '07']]);
  });

  test('packs several reports into one event', async () => {
    const controller = new ScriptedController();
    const { heard } = collectAdvertisements(await open(controller.open));
    const [a, b] = ['00:00:00:00:00:0a', '00:00:00:00:00:0b'];
    controller.advertise([0, a, '020106'], [3, b, '020942'], [4, a, '020941']);
    await expect
      .poll(() => heard)
      .toMatchObject([
        { address: b, name: 'B', connectable: false, rssi: -60 },
        { address: a, name: 'A', connectable: true },
      ]);
  });

  test('answers a legacy scan with extended reports', async () => {
    const controller = new ScriptedController();
    const { heard } = collectAdvertisements(await open(controller.open));
    const report = (flags, last, data) =>
      `${flags} 01 ${last}00000000c0 0100ff7f c4 ${'00'.repeat(9)} 03 ${data}`;
    const reports = [
      report('1300', '0a', '020106'),
      report('1000', '0b', '020942'),
      report('1b00', '0a', '020941'),
    ];
    controller.event(0x3e, bytes(`0d 03 ${reports.join('')}`));
    await expect
      .poll(() => heard)
      .toMatchObject([
        { address: 'c0:00:00:00:00:0b', addressType: 'random', name: 'B', connectable: false, rssi: -60 },
        { address: 'c0:00:00:00:00:0a', name: 'A', connectable: true },
      ]);
  });

  test('reports a link with the enhanced event', async () => {
    const { link } = await scriptedLink((device, controller) => {
      answersReads(device);
      const event = controller.event.bind(controller);
      controller.event = (code, parameters) => {
        if (code !== 0x3e) return event(code, parameters);
        const privateAddresses = Buffer.alloc(12);
        event(code, [0x0a, ...parameters.slice(1, 12), ...privateAddresses, ...parameters.slice(12)]);
      };
    });
    expect(hexOf(await link.read(3))).toBe('2a');
  });

  test("lets a link's first frames overtake the news of it", async () => {
    const { device, link, of } = await scriptedLink((device, controller) => {
      device.answers[0x02] = () => '01 02 0000 06';
      controller.handlers[Command.connect] = () => {
        controller.status(Command.connect, 0);
        device.handle = controller.nextHandle;
        for (const frame of ['02 4000', '1b 0300 07']) device.send(frame);
        controller.establish(device);
      };
    });
    await expect.poll(() => of('value')).toEqual([[3, '07']]);
    expect([link.mtu, device.received().includes('030502')]).toEqual([64, true]);
  });

  test('never answers LE Connection Update', async () => {
    const { controller, device, link, of } = await scriptedLink(answersReads, {
      deadlines: { command: 700 },
    });
    controller.handlers[Command.update] = () => {};
    device.send('12 07 0800 1800 2800 0000 9001', 5);
    await expect.poll(() => controller.sent(Command.update)).toHaveLength(1);
    expect(hexOf(await link.read(3))).toBe('2a');
    await link.disconnect();
    expect([of('closed'), controller.sent(Command.disconnect).length, controller.opened]).toEqual([
      [['The gateway ended the link.']],
      1,
      1,
    ]);
  });

  test('goes on with an attempt that was cancelled', async () => {
    const controller = new ScriptedController();
    const begin = controller.handlers[Command.connect];
    controller.handlers[Command.cancel] = () => [0];
    controller.handlers[Command.connect] = (parameters) => {
      if (!controller.initiating) return begin(parameters);
      controller.status(Command.connect, 0x0c);
      if (controller.sent(Command.connect).length === 7)
        controller.establish(controller.addDevice(ABSENT.address));
    };
    const radio = await open(controller.open, { deadlines: { turn: 20 } });
    collectAdvertisements(radio);
    await connect(radio, ABSENT);
    expect([controller.sent(Command.cancel).length, controller.opened]).toEqual([6, 1]);
  });

  test('forgets a link just before it reports its end', async () => {
    const { controller, device, radio, of } = await scriptedLink(undefined, { deadlines: { watchdog: 20 } });
    const states = collectStates(radio);
    controller.handlers[Command.readRssi] = () => {
      delete controller.handlers[Command.readRssi];
      setImmediate(() => setImmediate(() => device.drop()));
      return [0x02];
    };
    await expect.poll(() => of('closed')).toEqual([[expect.stringContaining('0x08')]]);
    await connect(radio, controller.addDevice());
    expect(states).toEqual([]);
  });

  test.each([
    ['reports a cancelled attempt before it answers the command', (it) => it.connectionFailed(0x02)],
    ['never reports a cancelled attempt', (it) => (it.initiating = undefined)],
  ])('%s', async (_title, cancel) => {
    const { controller, radio, link } = await scriptedLink(answersReads);
    controller.handlers[Command.cancel] = () => (cancel(controller), [0]);
    const abort = new AbortController();
    const absent = connect(radio, ABSENT, abort.signal);
    await expect.poll(() => controller.initiating).toBe(ABSENT.address);
    abort.abort();
    await expect(absent).rejects.toMatchObject({ reason: 'Aborted' });
    await connect(radio, controller.addDevice());
    // The first link has handle 0, as has the report of the failure.
    expect(hexOf(await link.read(3))).toBe('2a');
    expect(controller.violations).toEqual([]);
  });
});

describe('a radio starts over with a controller that', () => {
  test.each([
    ['reports a hardware error', (controller) => controller.event(0x10, [0])],
    ['announces a reset of its own', (controller) => controller.complete(Command.reset, [0])],
    ['sends bytes that are not H4', (controller) => controller.send([0xee])],
    ['forgets its links without a word', (controller) => (controller.handlers[Command.readRssi] = () => [2])],
    [
      'never confirms a teardown',
      (controller, link) => {
        controller.handlers[Command.disconnect] = () => controller.status(Command.disconnect, 0);
        void link.disconnect();
      },
    ],
  ])('%s', async (_title, fault) => {
    const deadlines = { watchdog: 50, command: 700 };
    const { controller, radio, link, of } = await scriptedLink(undefined, { deadlines });
    const states = collectStates(radio);
    fault(controller, link);
    await expect.poll(() => states).toEqual(['absent', 'ready']);
    expect(of('closed')).toHaveLength(1);
    expect(radio.status).toEqual({ state: 'ready', links: 0, maxLinks: 8 });
  });
});

test.each([
  ['forgets an attempt', Command.cancel, () => [0x0c]],
  ['will no longer connect', Command.connect, (controller) => controller.status(Command.connect, 0x0c)],
])('a controller that %s is reset', async (_title, opcode, handler) => {
  const controller = new ScriptedController();
  controller.handlers[opcode] = () => handler(controller);
  const radio = await open(controller.open, { deadlines: { connect: 300, command: 700 } });
  await expect(connect(radio, ABSENT)).rejects.toThrow();
  await expect.poll(() => controller.sent(Command.reset)).toHaveLength(2);
});

test('a scan that has stopped without a word is started again', async () => {
  const controller = new ScriptedController();
  collectAdvertisements(await open(controller.open, { deadlines: { watchdog: 50 } }));
  await expect.poll(() => controller.scanning).toBe(true);
  controller.scanning = false;
  await expect.poll(() => controller.scanning).toBe(true);
});
