import { createSimulator } from '@gattway/simulator';
import { expect, onTestFinished, test } from 'vitest';
import { deferred } from '../../packages/radio/src/waiting.ts';
import { gadget } from '../../packages/radio/test/contract/rig.ts';
import { openGadgetPage } from '../support/gadget-page.ts';
import { installGateway, NET_ADMIN } from './gateway.ts';
import { awaitAdapter, startBluetoothd, switchAdapter } from './guest/bluetoothd.ts';

const PRIVATE_ADDRESS = /^[4-7]/;

/** Bonds and private addresses on the user channel. No bluetoothd may be running. */
export function userChannelBonds(guest, browser) {
  async function serve(gateway, adapter) {
    const server = await gateway.serve(adapter, NET_ADMIN);
    onTestFinished(() => server.stop('SIGKILL'));
    expect(server.exitCode, server.stderr).toBeUndefined();
    return server;
  }

  /** A page pairs with "Lock". The gateway is then killed, the lock rotates, and the reloaded page opens it again. */
  async function pairAndReturn(adapter, { passkey, rotate }) {
    const gateway = await installGateway(guest);
    const server = await serve(gateway, adapter);
    const user = await openGadgetPage(browser(), gateway.url, gateway.tokens.acme);
    await user.choose('Lock');
    const id = await user.page.evaluate('devices.Lock.id');
    const read = user.read('Lock');
    await user.dialog.getByLabel('Passkey').fill(await passkey());
    await user.press('Pair');
    expect(await read).toBe(42);
    await user.disconnect('Lock');
    await expect.poll(() => gateway.api('GET', '/v1/gateways/local/links')).toEqual([]);
    const [bond] = await gateway.api('GET', '/v1/bonds');
    expect(bond).toMatchObject({
      name: 'Lock',
      tenant: 'acme',
      firstAddress: expect.stringMatching(PRIVATE_ADDRESS),
    });

    await server.stop('SIGKILL');
    await rotate(bond.firstAddress);
    await serve(gateway, adapter);
    await user.page.reload();
    const restore =
      'navigator.bluetooth.getDevices().then((all) => all.map((it) => (devices[it.name] = it).id))';
    expect(await user.page.evaluate(restore)).toEqual([id]);
    // Nobody answers a prompt, so one would fail the read.
    expect(await user.read('Lock')).toBe(42);
    return bond;
  }

  test('a page opens a passkey lock again, unprompted, after a restart and a change of its address', async () => {
    const definition = {
      name: 'Lock',
      privacy: true,
      pairing: { method: 'passkey' },
      advertising: { interval: 200 },
    };
    const simulator = createSimulator({ devices: [gadget({ security: 'authenticated' }, definition)] });
    const [lock] = simulator.devices;
    const adapter = await guest.plug(simulator);
    onTestFinished(() => adapter.unplug().then(() => simulator.close()));
    const bond = await pairAndReturn(adapter.name, {
      passkey: () => '123456',
      async rotate() {
        await expect.poll(() => lock.connected).toBe(false);
        lock.rotateAddress();
      },
    });
    expect(bond.address).toBe(lock.address);
    expect(simulator.violations).toEqual([]);
  });

  test('the same holds when the lock is bluetoothd with privacy on', async () => {
    const listAdapters = async () =>
      (await guest.run('ls', '/sys/kernel/debug/bluetooth')).match(/hci\d+/g) ?? [];
    const btvirt = guest.start('btvirt', '-L', '-l2');
    onTestFinished(async () => {
      await btvirt.stop();
      await expect.poll(listAdapters).toEqual([]);
    });
    await expect.poll(listAdapters).toHaveLength(2);
    const [central, lock] = await listAdapters();
    const addressOf = async (kind) =>
      (await guest.run('cat', `/sys/kernel/debug/bluetooth/${lock}/${kind}`)).slice(0, 17);

    await guest.call('write', '/tmp/privacy/main.conf', Buffer.from('[General]\nPrivacy = device\n'));
    const bluetoothd = startBluetoothd(guest, '--configfile=/tmp/privacy/main.conf');
    onTestFinished(() => guest.call('stopPeripheral').then(() => bluetoothd.stop()));
    for (const adapter of [central, lock]) await awaitAdapter(guest, adapter);
    const shown = deferred();
    await guest.call('startPeripheral', guest.listen(shown.resolve), lock, 'Lock');
    await guest.call('advertise');

    const bond = await pairAndReturn(central, {
      passkey: async () => String(await shown.promise).padStart(6, '0'),
      // The kernel draws a new private address when an adapter is switched on.
      async rotate(earlier) {
        await awaitAdapter(guest, central);
        await guest.call('stopAdvertising');
        for (const isOn of [false, true]) await switchAdapter(guest, lock, isOn);
        await guest.call('advertise');
        await expect.poll(() => addressOf('random_address')).toMatch(PRIVATE_ADDRESS);
        expect(await addressOf('random_address')).not.toBe(earlier);
      },
    });
    expect(bond.address).toBe(await addressOf('identity'));
  });
}
