import { expect, test } from 'vitest';
import { connect, hexOf } from '../support/helpers.ts';
import { ABSENT, attach, gadget } from './rig.ts';

export function connectingContract({ start, linked }) {
  test('eight links work at once, and a ninth is refused until one has ended', async () => {
    const { radio, devices } = await start(
      Array.from({ length: 9 }, (_, index) => gadget({ value: [index] })),
    );
    const links = await Promise.all(devices.slice(0, 8).map((device) => attach(radio, device)));
    const values = await Promise.all(links.map(({ link, handle }) => link.read(handle)));
    expect(values.map(([value]) => value)).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
    await expect(connect(radio, devices[8])).rejects.toMatchObject({ reason: 'NoFreeSlot' });
    await links[0].link.disconnect();
    await connect(radio, devices[8]);
    expect(radio.status).toEqual({ state: 'ready', links: 8, maxLinks: 8 });
  });

  test("the controller's own limit gives NoFreeSlot too", async () => {
    const { radio, devices } = await start([gadget(), gadget()], { controller: { maxLinks: 1 } });
    await connect(radio, devices[0]);
    await expect(connect(radio, devices[1])).rejects.toMatchObject({ reason: 'NoFreeSlot' });
  });

  test('an absent device fails at the deadline, without its address in the message', async () => {
    const { radio, simulator } = await start([], { deadlines: { connect: 50 } });
    const error = await connect(radio, ABSENT).catch((error) => error);
    expect(error.reason).toBe('ConnectFailed');
    expect(error.message).not.toContain(ABSENT.address);
    expect([radio.status.links, simulator.connecting]).toEqual([0, false]);
  });

  test('an absent device does not hold up another, and connects when it comes back', async () => {
    const { radio, devices } = await start([gadget(), gadget()], { deadlines: { connect: 60_000 } });
    devices[0].inRange = false;
    const late = connect(radio, devices[0]);
    await connect(radio, devices[1]);
    devices[0].inRange = true;
    await late;
    expect(devices.map(({ connected }) => connected)).toEqual([true, true]);
  });

  test('an abort frees the radio', async () => {
    const { radio, simulator } = await start([]);
    const abort = new AbortController();
    const attempt = connect(radio, ABSENT, abort.signal);
    // BlueZ looks for an unknown device before it dials.
    const isBusy = () => simulator.connecting || simulator.scanning;
    await expect.poll(isBusy).toBe(true);
    abort.abort();
    await expect(attempt).rejects.toMatchObject({ reason: 'Aborted' });
    expect([radio.status.links, simulator.connecting]).toEqual([0, false]);
    await expect.poll(isBusy).toBe(false);
  });

  test.each([
    ['the gateway', ({ link }) => Promise.all([link.disconnect(), link.disconnect()])],
    ['the device', ({ device }) => device.disconnect()],
  ])('a link ended by %s is reported once, and can be made again', async (_who, end) => {
    const connection = await linked();
    const { radio, device, link, handle, of } = connection;
    await end(connection);
    await expect.poll(() => of('closed')).toHaveLength(1);
    expect(radio.status.links).toBe(0);
    await expect(link.read(handle)).rejects.toMatchObject({ reason: 'Disconnected' });
    const again = await attach(radio, device);
    await link.disconnect();
    expect(hexOf(await again.link.read(handle))).toBe('2a');
    expect(of('closed')).toHaveLength(1);
  });

  test('slots return to zero after churn, wherever the aborts fall', async () => {
    const { radio, simulator, devices } = await start([gadget(), gadget(), gadget()]);
    const churn = async (device) => {
      for (let turns = 0; turns < 24; turns++) {
        const abort = new AbortController();
        const attempt = connect(radio, device, abort.signal).then(
          ({ link }) => link.disconnect(),
          (error) => expect(error.reason).toBe('Aborted'),
        );
        for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
        abort.abort();
        await attempt;
      }
    };
    await Promise.all(devices.map(churn));
    expect([radio.status.links, simulator.linkCount, simulator.connecting]).toEqual([0, 0, false]);
  });

  test('closing the radio ends its links and attempts', async () => {
    const { radio, device, of } = await linked();
    const attempt = connect(radio, ABSENT).catch((error) => error.reason);
    await radio.close();
    expect([await attempt, of('closed').length, device.connected]).toEqual(['RadioUnavailable', 1, false]);
    await expect(connect(radio, device)).rejects.toMatchObject({ reason: 'RadioUnavailable' });
  });

  test('two radios live side by side', async () => {
    const [first, second] = await Promise.all([
      linked(gadget({ value: [1] })),
      linked(gadget({ value: [2] }), { controller: { address: '02:47:57:00:00:02' } }),
    ]);
    expect(hexOf(await first.link.read(first.handle))).toBe('01');
    await first.radio.close();
    expect(hexOf(await second.link.read(second.handle))).toBe('02');
  });

  test("a device's request for other connection parameters is granted", async () => {
    const { device } = await linked();
    expect(await device.requestConnectionParameters({ interval: 50 })).toBe(true);
    await expect.poll(() => device.link.interval).toBe(50);
  });
}
