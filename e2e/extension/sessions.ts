/* global connect, device, events, level, outcome, requestLamp */
import { expect, it } from 'vitest';
import { onLan } from './rig.ts';

const written = (peripheral) => peripheral.characteristic(0xaa01).writes.map(([value]) => value);
const countTo = (length) => Array.from({ length }, (_, index) => index % 256);

export function testSessions(rig) {
  it('resumes after a dropped socket, with nothing lost or repeated', async () => {
    const { tab } = rig;
    const { relay, peripheral } = await rig.openScene();
    await tab.connectLamp();
    await tab.run(async () => void (await level.startNotifications()));

    relay.refusing = true;
    relay.cut();
    for (const value of countTo(300)) peripheral.characteristic(0xaa01).notify([value]);
    await tab.run((values) => {
      window.result = Promise.all(
        values.map((value) => level.writeValueWithoutResponse(Uint8Array.of(value))),
      );
    }, countTo(100));
    relay.refusing = false;
    await tab.poll(() => events).toEqual(countTo(300));
    await expect.poll(() => written(peripheral)).toEqual(countTo(100));
  });

  it('keeps a chooser through a restart of the gateway, with no new gesture', async () => {
    const { tab } = rig;
    const { stack } = await rig.openScene();
    await tab.onClick(() => requestLamp().then(connect));
    await tab.pollOptions().toEqual(['Lamp']);
    await stack.server.close();
    await tab.pollOptions().toEqual([]);
    await stack.restart();
    expect(await tab.choose('Lamp')).toBe('connected');
  });

  it('tells the page when the background is stopped, and connects again', async () => {
    const { tab } = rig;
    await rig.openScene();
    await tab.connectLamp();
    await rig.browser.stopBackground();
    await tab.poll(() => events).toEqual(['disconnected']);
    expect(await tab.run(async () => (await connect(device)) && (await level.readValue()).getUint8(0))).toBe(
      7,
    );
  });

  it('ends a session at once when the settings change, and serves the next', async () => {
    const { tab } = rig;
    const { stack, relay, peripheral } = await rig.openScene({ graceMs: 600_000 });
    await tab.connectLamp();
    await rig.setGateway(onLan(relay.url), await stack.token({ extension: true, readOnly: true }));
    await tab.poll(() => events).toEqual(['disconnected']);
    await expect.poll(() => peripheral.connected).toBe(false);
    await tab.run(() => connect(device));
    expect(await tab.run(() => outcome(() => level.writeValue(Uint8Array.of(1))))).toMatch(/^SecurityError/);
  });

  it('ends the session of a site that is switched off, and gives its open page no other', async () => {
    const { tab } = rig;
    const { url, peripheral } = await rig.openScene({ graceMs: 600_000 });
    await tab.connectLamp();
    const options = await rig.options();
    const toggle = () => options.pick(`Bluetooth for ${new URL(url).origin}`);
    await toggle();
    await tab.poll(() => events).toEqual(['disconnected']);
    await expect.poll(() => peripheral.connected).toBe(false);
    expect(await tab.run(() => outcome(() => connect(device)))).toMatch(/^SecurityError: .*switched off/);
    await toggle();
    await tab.poll(() => outcome(() => connect(device))).toBe('resolved');
  });

  it('has no Bluetooth with a refused token, and says why only in its window', async () => {
    const { tab } = rig;
    const { stack, relay } = await rig.openScene();
    await rig.setGateway(onLan(relay.url), await stack.token(), /--extension/);
    expect(await tab.run(() => navigator.bluetooth.getAvailability())).toBe(false);
    await tab.pollPrompts().toBe(0);
    await tab.onClick(() => outcome(requestLamp));
    await tab.pollDialogText().toContain('--extension');
    expect(await tab.answer('Cancel')).toMatch(/^SecurityError: .*Its options say why/);
  });

  it.each([
    ['is destroyed', ['pagehide', 'unload']],
    ['may be cached', ['pagehide', 'visibilitychange']],
  ])('delivers the writes of a page that %s, and frees its device', async (_, types) => {
    const { tab } = rig;
    const { peripheral, url } = await rig.openScene({ graceMs: 600_000 });
    await tab.connectLamp();
    await tab.run((types) => {
      sessionStorage.written = '';
      ['beforeunload', ...types].forEach((type, index) =>
        addEventListener(type, () => {
          level.writeValueWithoutResponse(Uint8Array.of(index));
          sessionStorage.written += index;
        }),
      );
    }, types);
    await tab.goto(`${url}/?again`);
    await expect.poll(() => peripheral.connected).toBe(false);
    const made = await tab.run(() => sessionStorage.written);
    expect(made).toContain('1');
    expect(written(peripheral).join('')).toBe(made);
  });

  it('frees the device of a tab that is closed', async () => {
    const { site, peripheral } = await rig.startScene({ graceMs: 600_000 });
    const tab = await rig.openTab(await site());
    await tab.connectLamp();
    await tab.close();
    await expect.poll(() => peripheral.connected).toBe(false);
  });
}
