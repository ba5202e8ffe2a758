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

describe('connecting', () => {
  test('asks for a fast interval and seconds of supervision', async () => {
    const { controller } = await scriptedLink();
    const [parameters] = controller.sent(Command.connect);
    expect(parameters.readUInt16LE(15) * 1.25).toBe(15);
    expect(parameters.readUInt16LE(19) * 10).toBe(4000);
  });

  test('a link that comes up just as it is cancelled is ended again', async () => {
    const controller = new ScriptedController();
    const radio = await open(controller.open);
    controller.handlers[Command.cancel] = () => {
      controller.complete(Command.cancel, [0x0c]);
      controller.establish(controller.addDevice(ABSENT.address));
    };
    const abort = new AbortController();
    const attempt = connect(radio, ABSENT, abort.signal);
    await expect.poll(() => controller.initiating).toBeDefined();
    abort.abort();
    await expect(attempt).rejects.toMatchObject({ reason: 'Aborted' });
    expect([controller.links.size, radio.status.links]).toEqual([0, 0]);
  });

  test('aborting an attempt that waits does not cancel the one in progress', async () => {
    const controller = new ScriptedController();
    const radio = await open(controller.open, { deadlines: { turn: 60_000 } });
    const first = connect(radio, ABSENT);
    await expect.poll(() => controller.initiating).toBeDefined();
    const abort = new AbortController();
    const second = connect(radio, { address: '00:00:00:00:00:98' }, abort.signal);
    await new Promise(setImmediate);
    abort.abort();
    await expect(second).rejects.toMatchObject({ reason: 'Aborted' });
    controller.establish(controller.addDevice(ABSENT.address));
    await first;
    expect(controller.sent(Command.cancel)).toEqual([]);
  });

  test('a device just heard goes before absent ones that asked earlier', async () => {
    const controller = new ScriptedController();
    const device = controller.addDevice();
    const radio = await open(controller.open, { deadlines: { turn: 400 } });
    const { heard } = collectAdvertisements(radio);
    controller.advertise([0, device.address, ''], [4, device.address, '']);
    await expect.poll(() => heard).toHaveLength(1);
    for (const last of [1, 2, 3]) connect(radio, { address: `00:00:00:00:09:0${last}` }).catch(() => {});
    await connect(radio, device);
    expect(controller.sent(Command.connect)[0][6]).toBe(1);
    expect(controller.sent(Command.connect)[0][7]).toBe(0);
  });

  test('the scan runs between the turns of an absent device, never during one', async () => {
    const controller = new ScriptedController();
    const radio = await open(controller.open);
    collectAdvertisements(radio);
    connect(radio, ABSENT).catch(() => {});
    const starts = () => controller.sent(Command.setScanEnable).filter(([enable]) => enable).length;
    await expect.poll(starts).toBeGreaterThan(2);
    expect(radio.status.links).toBe(1);
    expect(controller.violations).toEqual([]);
  });

  test('a controller at its own limit gives NoFreeSlot', async () => {
    const { controller, radio } = await scriptedLink();
    controller.handlers[Command.connect] = () => controller.status(Command.connect, 0x09);
    await expect(connect(radio, ABSENT)).rejects.toMatchObject({ reason: 'NoFreeSlot' });
    expect(radio.status.links).toBe(1);
  });

  test('a slot stays taken until the controller confirms the teardown', async () => {
    const { controller, device, radio, link } = await scriptedLink(undefined, { maxLinks: 1 });
    controller.handlers[Command.disconnect] = () => controller.status(Command.disconnect, 0);
    const ended = link.disconnect();
    await expect.poll(() => controller.sent(Command.disconnect)).toHaveLength(1);
    await expect(connect(radio, ABSENT)).rejects.toMatchObject({ reason: 'NoFreeSlot' });
    device.drop(0x16);
    await ended;
    expect(radio.status.links).toBe(0);
  });

  test('a link that nobody asked for is ended', async () => {
    const controller = new ScriptedController();
    await open(controller.open);
    controller.establish(controller.addDevice());
    await expect.poll(() => controller.links.size).toBe(0);
  });
});

describe('ACL buffers', () => {
  test('a write command resolves only when the controller has sent it', async () => {
    const { controller, device, link } = await scriptedLink();
    device.stuck = true;
    const sent = [];
    for (const index of [0, 1, 2]) {
      link.write(3, pattern(1), 'without-response').then(
        () => sent.push(index),
        () => {},
      );
    }
    await expect.poll(() => controller.buffersUsed).toBe(3);
    expect(sent).toEqual([]);
    controller.release(device, 2);
    await expect.poll(() => sent).toEqual([0, 1]);
  });

  test('stuck links leave buffers for the others', async () => {
    const { controller, device, radio, link } = await scriptedLink();
    const [second, healthy] = [controller.addDevice(), controller.addDevice()];
    answersReads(healthy);
    const links = [link, (await connect(radio, second)).link];
    const other = await connect(radio, healthy);
    device.stuck = second.stuck = true;
    for (let count = 0; count < 64; count++) {
      links[count >> 5].write(3, pattern(20), 'without-response').catch(() => {});
    }
    expect(hexOf(await other.link.read(3))).toBe('2a');
    expect(controller.violations).toEqual([]);
  });

  test('a link that sends nothing is dropped, and its writes reject', async () => {
    const { device, link, of } = await scriptedLink(undefined, { deadlines: { transaction: 500 } });
    device.stuck = true;
    await expect(link.write(3, pattern(1), 'without-response')).rejects.toMatchObject({
      reason: 'Disconnected',
    });
    await expect.poll(() => of('closed')).toEqual([['The device takes no data.']]);
  });

  test('what waits for one link is bounded', async () => {
    const { device, link } = await scriptedLink();
    device.stuck = true;
    const writes = Array.from({ length: 4097 }, () => link.write(3, pattern(1), 'without-response'));
    void Promise.allSettled(writes);
    await expect(writes[4096]).rejects.toMatchObject({ reason: 'LimitExceeded' });
  });

  test('a write made as the link drops rejects', async () => {
    const { controller, link } = await scriptedLink();
    const write = link.write(3, pattern(1), 'without-response');
    controller.stream.emit('data', Buffer.of(4, 0x05, 4, 0, 0, 0, 0x08));
    await expect(write).rejects.toMatchObject({ reason: 'Disconnected' });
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
