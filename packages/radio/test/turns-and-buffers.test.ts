import { describe, expect, test } from 'vitest';
import { collectAdvertisements, connect, hexOf, open, pattern } from './support/helpers.ts';
import { Command, ScriptedController, scriptedLink } from './support/scripted-controller.ts';

const ABSENT = { address: '00:00:00:00:00:99' };
const answersReads = (device) => (device.answers[0x0a] = () => '0b 2a');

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

  test("a lost link's waiting writes do not go to the link that is given its handle", async () => {
    const { controller, device, radio, link } = await scriptedLink();
    device.stuck = true;
    for (let count = 0; count < 20; count++) link.write(3, pattern(1), 'without-response').catch(() => {});
    const connecting = connect(radio, ABSENT);
    await expect.poll(() => controller.initiating).toBe(ABSENT.address);

    const other = controller.addDevice(ABSENT.address);
    controller.release(device, controller.buffersUsed);
    device.drop();
    controller.nextHandle = device.handle;
    controller.establish(other);
    await connecting;
    expect(other.received()).toEqual(['020502']);
  });

  test('a write made as the link drops rejects', async () => {
    const { controller, link } = await scriptedLink();
    const write = link.write(3, pattern(1), 'without-response');
    controller.stream.emit('data', Buffer.of(4, 0x05, 4, 0, 0, 0, 0x08));
    await expect(write).rejects.toMatchObject({ reason: 'Disconnected' });
  });
});
