/* global device, events, level */
import { expect, it } from 'vitest';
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

  it('navigator.bluetooth is there for the first script, and no socket opens until it is used', async () => {
    const { tab } = rig;
    const { site, stack, relay } = await rig.startScene();
    // The options page has had a session of its own.
    await expect.poll(() => stack.gateway.sessions()).toEqual([]);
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
