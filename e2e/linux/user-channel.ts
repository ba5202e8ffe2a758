import { createSimulator } from '@gattway/simulator';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { gadget, VALUE } from '../../packages/radio/test/contract/rig.ts';
import { openGadgetPage } from '../support/gadget-page.ts';
import { installGateway, NET_ADMIN } from './gateway.ts';
import { adapterState, awaitAdapter } from './guest/bluetoothd.ts';
import { notifySteadily } from './pauses.ts';

/** `--radio hci0` on a machine whose bluetoothd has the adapter on, as a Pi's does. */
export function userChannelGateway(guest, browser) {
  const named = (name, index) => gadget({ value: [index] }, { name, advertising: { interval: 200 } });
  const simulator = createSimulator({ devices: ['Kettle', 'Lamp', 'Tag'].map(named) });
  const [kettle, lamp, tag] = simulator.devices;
  let adapter, gateway;
  const open = () => openGadgetPage(browser(), gateway.url, gateway.tokens.acme);

  beforeAll(async () => {
    adapter = await guest.plug(simulator);
    await awaitAdapter(guest, 'hci0');
    gateway = await installGateway(guest);
  });
  afterAll(async () => {
    await adapter.unplug();
    await simulator.close();
  });

  test('without the capability, the gateway says how to get it and leaves the adapter alone', async () => {
    const server = await gateway.serve('hci0');
    expect(server.exitCode).toBe(1);
    expect(server.stderr).toMatch(/No permission to use hci0.*AmbientCapabilities=CAP_NET_ADMIN/);
    expect(await adapterState(guest, 'hci0')).toBe('on');
  });

  describe('as an ordinary user with CAP_NET_ADMIN alone', () => {
    let server;
    beforeAll(async () => {
      server = await gateway.serve('hci0', NET_ADMIN);
      expect(server.exitCode, server.stderr).toBeUndefined();
    });
    afterAll(() => server.stop('SIGKILL'));

    test('it takes the adapter from bluetoothd, and says so', async () => {
      await expect.poll(() => adapterState(guest, 'hci0')).toBe('absent');
      expect(server.stderr).toContain('Took the adapter from the system');
    });

    test('a page uses two devices at once, and finds a third meanwhile', async () => {
      const user = await open();
      await user.choose('Kettle');
      await user.subscribe('Kettle');
      await user.choose('Lamp');
      await user.subscribe('Lamp');

      simulator.add(named('Newcomer', 9));
      await user.choose('Newcomer');
      for (const value of [1, 2, 3]) {
        await kettle.characteristic(VALUE).notify([value]);
        await lamp.characteristic(VALUE).notify([value * 10]);
      }
      await expect
        .poll(() => user.page.evaluate('notified'))
        .toEqual({ Kettle: [1, 2, 3], Lamp: [10, 20, 30] });
      expect(await user.read('Newcomer')).toBe(9);
    });

    test('a page misses nothing while the gateway is stopped for 3 s at 400 notifications a second', async () => {
      const user = await open();
      await user.choose('Tag');
      await user.subscribe('Tag');
      const sent = Array.from({ length: 1200 }, (_, index) => [index % 251]);
      await server.signal('SIGSTOP');
      await notifySteadily(tag.characteristic(VALUE), sent).finally(() => server.signal('SIGCONT'));
      await expect.poll(() => user.page.evaluate('notified.Tag')).toEqual(sent.flat());
      await user.disconnect('Tag');
      await expect.poll(() => tag.connected).toBe(false);
    });

    test('an absent device stalls neither a link nor another connect, and can be given up', async () => {
      const user = await open();
      for (const name of ['Kettle', 'Lamp', 'Tag']) await user.choose(name);
      await user.subscribe('Kettle');
      tag.inRange = false;
      // As a page would, it keeps trying, so an attempt is always under way however slow the guest is.
      await user.page.evaluate(`
        var attempts = (async () => {
          for (;;) {
            const error = await devices.Tag.gatt.connect().catch((error) => error);
            if (error.name !== 'NetworkError') return error.name;
          }
        })()`);
      await expect.poll(() => simulator.connecting).toBe(true);

      await kettle.characteristic(VALUE).notify([7]);
      await expect.poll(() => user.page.evaluate('notified.Kettle')).toEqual([7]);
      expect(await user.read('Lamp')).toBe(lamp.characteristic(VALUE).value[0]);

      await expect.poll(() => simulator.connecting).toBe(true);
      await user.disconnect('Tag');
      expect(await user.page.evaluate('attempts')).toBe('AbortError');
      await expect.poll(() => simulator.connecting).toBe(false);
    });

    test('when it stops, bluetoothd has the adapter again, switched on', async () => {
      expect(await server.stop()).toBe(0);
      expect(server.stderr).toContain('Handed the adapter back');
      await expect.poll(() => adapterState(guest, 'hci0')).toBe('on');
      expect([simulator.linkCount, simulator.violations]).toEqual([0, []]);
    });
  });
}
