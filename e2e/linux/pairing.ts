import { createSimulator } from '@gattway/simulator';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { attach, gadget, refuseSlowly } from '../../packages/radio/test/contract/rig.ts';
import { createBluetooth } from '../../dist/index.js';
import { openGadgetPage } from '../support/gadget-page.ts';
import { installGateway } from './gateway.ts';
import { awaitAdapter, switchAdapter } from './guest/bluetoothd.ts';
import { openRemoteRadio } from './guest/remote-radio.ts';

const BONDED_ELSEWHERE = /^SecurityError: .*for someone else.*gattway bond delete/;

/** `--radio bluez`, run by a user with no privileges, against devices that demand pairing. */
export function bluezGateway(guest, browser, restartBluetoothd) {
  const simulator = createSimulator();
  let adapter, gateway, server;

  function lock(name, pairing, security = 'authenticated') {
    const device = simulator.add(gadget({ security }, { name, pairing, advertising: { interval: 200 } }));
    refuseSlowly(device);
    onTestFinished(() => void (device.inRange = false));
    return device;
  }

  async function userOf(name, tenant = 'acme') {
    const user = await openGadgetPage(browser(), gateway.url, gateway.tokens[tenant]);
    await user.choose(name);
    return user;
  }

  async function enter(user, passkey) {
    await user.dialog.getByLabel('Passkey').fill(passkey);
    await user.press('Pair');
  }

  async function serve() {
    server = await gateway.serve('bluez');
    expect(server.exitCode, server.stderr).toBeUndefined();
  }

  const bondOf = async ({ address }) =>
    (await gateway.api('GET', '/v1/bonds')).find((bond) => bond.address === address);

  beforeAll(async () => {
    // It need not be hci0: the kernel may keep the number of an adapter that went during an attempt to connect.
    adapter = await guest.plug(simulator);
    await awaitAdapter(guest, adapter.name);
    await switchAdapter(guest, adapter.name, false);
    gateway = await installGateway(guest);
    await serve();
  });
  afterAll(async () => {
    await server.stop('SIGKILL');
    await adapter.unplug();
    await simulator.close();
  });

  test('a wrong passkey and a cancel each fail the read, and the right passkey then bonds', async () => {
    const device = lock('Safe', { method: 'passkey', passkey: 4711 });
    const user = await userOf('Safe');

    let read = user.read('Safe');
    await enter(user, '111111');
    expect(await read).toMatch(/^SecurityError: Pairing failed: the passkey was wrong/);
    await user.page.waitForFunction('!devices.Safe.gatt.connected');

    read = user.read('Safe');
    await user.press('Cancel');
    expect(await read).toBe('SecurityError: Pairing failed: it was declined.');
    await user.page.waitForFunction('!devices.Safe.gatt.connected');
    expect([device.bonded, await bondOf(device)]).toEqual([false, undefined]);

    read = user.read('Safe');
    await enter(user, '004711');
    expect(await read).toBe(42);
    await expect.poll(() => bondOf(device)).toMatchObject({ name: 'Safe', tenant: 'acme' });
  });

  test('a numeric comparison shows the digits that the device does', async () => {
    let shown;
    const device = lock('Meter', {
      method: 'numeric-comparison',
      confirm: (digits) => Boolean((shown = digits)),
    });
    const user = await userOf('Meter');
    const read = user.read('Meter');
    await expect.poll(() => shown).toMatch(/^\d{6}$/);
    await user.dialog.getByText(shown).waitFor();
    await user.press('Pair');
    expect(await read).toBe(42);
    await expect.poll(() => device.bonded).toBe(true);
  });

  test('a passkey to type on the device is shown until that is done', async () => {
    const typed = async () => Number(await user.dialog.getByText(/^\d{6}$/).textContent());
    lock('Keypad', { method: 'keyboard', enter: typed });
    const user = await userOf('Keypad');
    expect(await user.read('Keypad')).toBe(42);
    await user.dialog.waitFor({ state: 'detached' });
  });

  test('a comparison that the device rejects leaves no bond', async () => {
    let judge;
    const verdict = new Promise((resolve) => (judge = resolve));
    const device = lock('Doubter', { method: 'numeric-comparison', confirm: () => verdict });
    const user = await userOf('Doubter');
    const read = user.read('Doubter');
    await user.press('Pair');
    judge(false);
    expect(await read).toMatch(/^SecurityError: Pairing failed/);
    expect(await bondOf(device)).toBeUndefined();
  });

  test('a device that will not pair ends the link', async () => {
    lock('Hermit', { method: 'refuse' });
    const user = await userOf('Hermit');
    expect(await user.read('Hermit')).toBe('NetworkError: The link to the device was lost.');
  });

  test('a prompt is withdrawn when the device goes', async () => {
    const device = lock('Drifter', { method: 'passkey' });
    const user = await userOf('Drifter');
    const read = user.read('Drifter');
    await user.dialog.getByLabel('Passkey').waitFor();
    device.dropLink();
    expect(await read).toMatch(/Pairing failed/);
    await user.dialog.waitFor({ state: 'detached' });
  });

  test("in Node a callback answers, also for a device's own request on connecting", async () => {
    const device = lock('Eager', { method: 'passkey' });
    const requests = [];
    const bluetooth = createBluetooth({
      url: gateway.url,
      token: gateway.tokens.acme,
      chooseTimeoutMs: 90_000,
      pair: ({ method, device }) => (requests.push([method, device.name]), '123456'),
    });
    onTestFinished(() => bluetooth.gattway.close());
    await (await bluetooth.requestDevice({ filters: [{ name: 'Eager' }] })).gatt.connect();
    device.requestSecurity();
    await expect.poll(() => bondOf(device)).toMatchObject({ tenant: 'acme' });
    expect(requests).toEqual([['enter', 'Eager']]);
  });

  test("a bond that another program on the machine made is no tenant's", async () => {
    const device = lock('Mouse', { method: 'just-works' }, 'encrypted');
    const user = await userOf('Mouse');
    const other = await openRemoteRadio(guest, 'bluez', { deadlines: { connect: 60_000 } });
    const { link, handle } = await attach(other, device);
    await link.read(handle);
    await other.close();

    expect(await bondOf(device)).toEqual({ address: device.address, name: 'Mouse' });
    expect(await user.read('Mouse')).toMatch(BONDED_ELSEWHERE);
  });

  test("a bond outlasts restarts, and is its tenant's alone until the operator removes it", async () => {
    const device = lock('Door', { method: 'passkey' });
    const [owner, rival] = [await userOf('Door'), await userOf('Door', 'rival')];
    let read = owner.read('Door');
    await enter(owner, '123456');
    expect(await read).toBe(42);
    await expect.poll(() => bondOf(device)).toMatchObject({ tenant: 'acme' });

    expect(await server.stop()).toBe(0);
    expect(device.connected).toBe(false);
    await restartBluetoothd(adapter.name);
    await serve();
    await expect.poll(() => rival.read('Door')).toMatch(BONDED_ELSEWHERE);
    expect(device.connected).toBe(false);
    await expect.poll(() => owner.read('Door')).toBe(42);

    await gateway.run('bond', 'delete', device.address);
    await owner.page.waitForFunction('!devices.Door.gatt.connected');
    device.forgetBond();
    read = rival.read('Door');
    await enter(rival, '123456');
    expect(await read).toBe(42);
    await expect.poll(() => bondOf(device)).toMatchObject({ tenant: 'rival' });
  });

  test('an adapter that is switched off stays off, and is used again once it is on', async () => {
    const radioState = async () => (await gateway.api('GET', '/healthz')).radio;
    await switchAdapter(guest, adapter.name, false);
    await expect.poll(radioState).toBe('off');
    await switchAdapter(guest, adapter.name, true);
    await expect.poll(radioState).toBe('ready');
  });

  test('the gateway outlives bluetoothd, and so does its record of a bond', async () => {
    const device = lock('Scale', { method: 'just-works' }, 'encrypted');
    const user = await userOf('Scale');
    expect(await user.read('Scale')).toBe(42);
    await expect.poll(() => bondOf(device)).toMatchObject({ tenant: 'acme' });
    await restartBluetoothd(adapter.name);
    await user.page.waitForFunction('!devices.Scale.gatt.connected');
    await expect.poll(() => user.read('Scale'), { interval: 500 }).toBe(42);
    expect(await bondOf(device)).toMatchObject({ tenant: 'acme' });
  });
}
