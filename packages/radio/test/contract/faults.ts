import { Channel } from '@gattway/simulator';
import { expect, test } from 'vitest';
import { collectAdvertisements, collectStates, connect, hexOf, pattern } from '../support/helpers.ts';
import { attach, gadget, VALUE } from './rig.ts';

export function faultsContract({ start, linked }) {
  test('a link that fails to be established is tried again', async () => {
    const { radio, devices } = await start([gadget()]);
    devices[0].failConnections(2);
    const { link, handle, events } = await attach(radio, devices[0]);
    expect([hexOf(await link.read(handle)), events]).toEqual(['2a', []]);
    expect(radio.status.links).toBe(1);
  });

  test('a link that is never established fails at the deadline', async () => {
    const { radio, devices } = await start([gadget()], { deadlines: { connect: 300 } });
    devices[0].failConnections(1000);
    await expect(connect(radio, devices[0])).rejects.toMatchObject({ reason: 'ConnectFailed' });
    expect(radio.status.links).toBe(0);
  });

  test("a connection that keeps failing gives the controller's status", async () => {
    const { radio, devices } = await start([gadget()], { deadlines: { connect: 700 } });
    devices[0].failConnections(1000);
    await expect(connect(radio, devices[0])).rejects.toThrow('0x3e');
  });

  test('a device that goes while connecting fails the connect', async () => {
    const { radio, devices, simulator } = await start([gadget()]);
    // Once for each radio, since the next takes over within the same connect().
    let drops = simulator.controllers.length;
    devices[0].intercept(() => {
      if (drops-- <= 0) return false;
      devices[0].dropLink();
      return true;
    });
    await expect(connect(radio, devices[0])).rejects.toMatchObject({ reason: 'ConnectFailed' });
    expect(radio.status.links).toBe(0);
  });

  test.each([
    ['discovery', ({ link }) => link.discover()],
    ['a long write', ({ link, handle }) => link.write(handle, pattern(512), 'with-response')],
  ])('a device that goes during %s rejects all that waits, and then reports', async (title, operate) => {
    const { radio, devices } = await start([gadget({}, { mtu: 23 })]);
    const [device] = devices;
    const remote = device.characteristic(VALUE);
    const connection = title === 'discovery' ? await connect(radio, device) : await attach(radio, device);
    const { link, handle = remote.handle, events } = connection;
    device.dropLink({ after: 3 });
    for (const operation of [operate(connection), link.read(handle)]) {
      operation.catch(({ reason }) => events.push([reason]));
    }
    await expect.poll(() => events.map(([name]) => name)).toEqual(['Disconnected', 'Disconnected', 'closed']);
    expect(remote.writes).toEqual([]);
  });

  test('a request that is never answered times out and ends the link', async () => {
    const { link, handle, device, of } = await linked(gadget(), { deadlines: { transaction: 600 } });
    device.unresponsive = true;
    const outcomes = await Promise.allSettled([link.read(handle), link.read(handle)]);
    expect(outcomes.map(({ reason }) => reason.reason)).toEqual(['Timeout', 'Disconnected']);
    await expect.poll(() => of('closed')).toHaveLength(1);
    expect(device.connected).toBe(false);
  });

  test('malformed ATT from a device harms nothing', async () => {
    const { link, handle, device } = await linked();
    for (const pdu of [[], [0x1b], [0x1b, 1], [0x52]]) device.send(Channel.att, pdu);
    expect(hexOf(await link.read(handle))).toBe('2a');
  });

  test('a stuck device does not delay the others', async () => {
    const { radio, devices } = await start([gadget(), gadget()]);
    const stuck = await attach(radio, devices[0]);
    stuck.device.stalled = true;
    const writes = Array.from({ length: 32 }, () =>
      stuck.link.write(stuck.handle, pattern(200), 'without-response'),
    );
    const other = await attach(radio, devices[1]);
    await other.link.write(other.handle, pattern(512), 'with-response');
    expect(stuck.remote.writes).toHaveLength(0);
    stuck.device.stalled = false;
    await Promise.all(writes);
    await expect.poll(() => stuck.remote.writes).toHaveLength(32);
  });

  test.each([
    ['reports a hardware error', (simulator) => simulator.hardwareError(), () => {}],
    ['resets without a word', (simulator) => simulator.resetController(), () => {}],
    ['goes silent', (simulator) => (simulator.silent = true), (simulator) => (simulator.silent = false)],
    ['is unplugged', (simulator) => simulator.unplug(), (simulator) => simulator.plugIn()],
  ])('the radio recovers when the controller %s', async (_title, harm, mend) => {
    const deadlines = { watchdog: 50, command: 700 };
    const { radio, simulator, device, link, handle, of } = await linked(gadget(), { deadlines });
    const { heard } = collectAdvertisements(radio);
    const states = collectStates(radio);
    const onLeaving = new Promise((resolve) => {
      radio.onStateChange(() => resolve([of('closed').length, radio.status.links, radio.status.detail]));
    });
    harm(simulator);
    const read = link.read(handle).catch(({ reason }) => reason);
    expect(await onLeaving).toEqual([1, 0, expect.any(String)]);
    expect(await read).toBe('Disconnected');
    await expect(connect(radio, device)).rejects.toMatchObject({ reason: 'RadioUnavailable' });

    mend(simulator);
    // Under bluetoothd, an adapter is off for a moment when it appears.
    await expect.poll(() => states.filter((state) => state !== 'off')).toEqual(['absent', 'ready']);
    heard.length = 0;
    await expect.poll(() => heard.length).toBeGreaterThan(0);
    expect(hexOf(await (await attach(radio, device)).link.read(handle))).toBe('2a');
  });

  test('a device connects straight after a reset that nobody noticed', async () => {
    const { radio, simulator, devices } = await start([gadget()], { deadlines: { watchdog: 60_000 } });
    simulator.resetController();
    const { link, handle } = await attach(radio, devices[0]);
    expect(hexOf(await link.read(handle))).toBe('2a');
  });

  test('a flood of strangers is reported, and leaves a link working', async () => {
    // The watchdog would restart the silent scan, which ends a flood, or await an answer from behind the flood.
    const deadlines = { scanResponse: 10, watchdog: 600_000 };
    const { radio, simulator, link, handle } = await linked(gadget(), { deadlines });
    let reports = 0;
    radio.scan(() => reports++);
    await expect.poll(() => simulator.scanning).toBe(true);
    const [sent, value] = await Promise.all([simulator.floodAdvertisements(5000), link.read(handle)]);
    expect([sent, hexOf(value)]).toEqual([5000, '2a']);
    // An emulated machine under load takes longer for the whole flood than one wait allows.
    for (let part = 500; part <= sent; part += 500) {
      await expect.poll(() => reports).toBeGreaterThanOrEqual(part);
    }
    expect({ reports, ...radio.status }).toMatchObject({ reports: 5000, state: 'ready', links: 1 });
  });
}
