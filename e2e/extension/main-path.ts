/* global device, events, level */
import { expect, it } from 'vitest';
import { startShare } from '../support/share.ts';
import { STRICT_HEADERS } from './rig.ts';

export function testMainPath(rig) {
  it("a page with default-src 'none', COOP, COEP and no tag streams from a device", async () => {
    const { tab } = rig;
    const { site, peripheral } = await rig.startScene();
    const url = await site('', { headers: STRICT_HEADERS });
    await tab.goto(url);
    const page = async () => [crossOriginIsolated, await window.outcome(() => fetch('/'))];
    expect(await tab.run(page)).toEqual([true, expect.stringMatching(/^TypeError/)]);

    await tab.onClick(() => window.requestLamp().then(window.connect));
    await tab.pollDialogText().toContain(new URL(url).host);
    expect(await tab.choose('Lamp')).toBe('connected');
    await tab.run(async () => {
      await level.writeValueWithResponse(Uint8Array.of(1, 255));
      await level.startNotifications();
    });
    const remote = peripheral.characteristic(0xaa01);
    expect(remote.writes.map((value) => [...value])).toEqual([[1, 255]]);

    const values = Array.from({ length: 200 }, (_, index) => index);
    for (const value of values) remote.notify([value]);
    await tab.poll(() => events).toEqual(values);
    await tab.run(() => device.gatt.disconnect());
    await expect.poll(() => peripheral.connected).toBe(false);
  });

  it('the link that `gattway share` prints is all the set-up that a site needs', async () => {
    const { tab } = rig;
    const { link } = await startShare();
    const options = await rig.options();
    await options.fill('Gateway address', link);
    await options.pick('Save');
    await options.pollText('#saved').toBe('Saved.');
    await options.pollText('#state').toMatch(/Connected.*Ready.*Ends/s);

    await tab.page.focus();
    await tab.goto(await rig.site());
    await tab.onClick(async () => {
      const device = await navigator.bluetooth.requestDevice({ filters: [{ services: ['heart_rate'] }] });
      const service = await (await device.gatt.connect()).getPrimaryService('heart_rate');
      const measurement = await service.getCharacteristic('heart_rate_measurement');
      await measurement.startNotifications();
      await new Promise((resolve) => (measurement.oncharacteristicvaluechanged = resolve));
      return measurement.value.getUint8(1);
    });
    expect(await tab.choose('Heart Rate Monitor')).toBeGreaterThan(0);
  }, 90_000);

  it('navigator.bluetooth is there for the first script, and no socket opens until it is used', async () => {
    const { tab } = rig;
    const { site, relay } = await rig.startScene();
    // The options page has had a session of its own.
    const before = relay.connections;
    await tab.goto(await site('<script>window.found = String(navigator.bluetooth)</script>'));
    await tab.onClick(() => navigator.bluetooth.addEventListener('advertisementreceived', () => {}));
    expect(await tab.run(() => window.found)).toBe('[object Bluetooth]');
    expect(relay.connections).toBe(before);

    expect(await tab.run(() => navigator.bluetooth.getAvailability())).toBe(true);
    await tab.pollPrompts().toBe(0);
    expect(await tab.run(() => navigator.bluetooth.getDevices())).toEqual([]);
    expect(relay.connections).toBe(before + 1);
  });
}
