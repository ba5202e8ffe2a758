/* global connect, device, events, faults, level, outcome */
import { expect, it } from 'vitest';
import { openScene } from './scene.ts';

export function testDevices(tab) {
  it('a page chooses, connects, reads, writes, is notified, and sees either end disconnect', async () => {
    const { peripheral } = await openScene(tab);
    const remote = peripheral.characteristic(0xaa01);
    await tab.connectLamp();

    expect(await tab.run(async () => [...new Uint8Array((await level.readValue()).buffer)])).toEqual([7]);
    await tab.run(async () => {
      await level.writeValueWithResponse(Uint8Array.of(1));
      await level.writeValueWithoutResponse(Uint8Array.of(0, 2, 0).subarray(1, 2));
      await level.writeValue(Uint8Array.of(3).buffer);
      await level.startNotifications();
    });
    expect(remote.writes.map((value) => [...value])).toEqual([[1], [2], [3]]);
    remote.notify([8]);
    await tab.poll(() => events).toEqual([7, 8]);

    const atOnce = await tab.run(() => {
      device.gatt.disconnect();
      return [device.gatt.connected, ...events.splice(0)];
    });
    expect(atOnce).toEqual([false, 7, 8, 'disconnected']);
    await expect.poll(() => peripheral.connected).toBe(false);

    await tab.run(() => connect(device));
    peripheral.disconnect();
    await tab.poll(() => events).toEqual(['disconnected']);
    expect(await tab.run(() => outcome(() => level.readValue()))).toMatch(/^NetworkError: .*is disconnected/);
    expect(await tab.run(() => faults)).toEqual([]);
  });

  it('a value sent on subscription waits for the handlers of startNotifications, and bubbles', async () => {
    const onSubscribe = (characteristic) => characteristic.notify([9]);
    const services = [{ uuid: 0xaa00, characteristics: [{ uuid: 0xaa01, onSubscribe }] }];
    await openScene(tab, { devices: [{ name: 'Lamp', advertising: { services: [0xaa00] }, services }] });
    await tab.connectLamp();
    await tab.run(async () => {
      await level.startNotifications();
      events.push('started');
      navigator.bluetooth.oncharacteristicvaluechanged = ({ target }) => events.push(target === level);
    });
    await tab.poll(() => events).toEqual(['started', 9, true]);
  });

  it('a cut socket resumes with nothing lost either way', async () => {
    const { peripheral, relay } = await openScene(tab);
    const remote = peripheral.characteristic(0xaa01);
    await tab.connectLamp();
    await tab.run(async () => void (await level.startNotifications()));

    relay.refusing = true;
    relay.cut();
    await tab.poll(() => navigator.bluetooth.gattway.state).toBe('reconnecting');
    for (const value of [1, 2, 3]) remote.notify([value]);
    await tab.run(() => void (window.result = outcome(() => level.writeValue(Uint8Array.of(4)))));
    relay.refusing = false;

    expect(await tab.result()).toBe('resolved');
    await tab.poll(() => events).toEqual([1, 2, 3]);
    expect(remote.writes.map((value) => [...value])).toEqual([[4]]);
  });

  it('a page that is shown or comes online again tests its socket at once', async () => {
    await openScene(tab);
    await tab.connectLamp();
    const pinged = await tab.run(async () => {
      const { send } = WebSocket.prototype;
      const sent = [];
      WebSocket.prototype.send = function (frame) {
        sent.push(new TextDecoder().decode(frame));
        send.call(this, frame);
      };
      const results = {};
      for (const type of ['online', 'pageshow', 'visibilitychange']) {
        sent.length = 0;
        (type === 'visibilitychange' ? document : window).dispatchEvent(new Event(type, { bubbles: true }));
        await level.readValue();
        results[type] = sent.some((frame) => frame.includes('session.ping'));
      }
      return results;
    });
    expect(pinged).toEqual({ online: true, pageshow: true, visibilitychange: true });
  });

  it('reloading or closing a page frees its device without waiting out the grace, and keeps the grant', async () => {
    const { peripheral, url } = await openScene(tab, { graceMs: 600_000 });
    await tab.connectLamp();
    const id = await tab.run(() => device.id);

    await tab.goto(url);
    await expect.poll(() => peripheral.connected).toBe(false);
    await tab.run(async () => connect((await navigator.bluetooth.getDevices())[0]));
    expect(await tab.run(() => device.id)).toBe(id);
    expect(peripheral.connected).toBe(true);

    await tab.close();
    await expect.poll(() => peripheral.connected).toBe(false);
  });

  it('a watch stops when the page is hidden', async () => {
    await openScene(tab);
    await tab.onClick(async () => {
      window.device = await window.requestLamp();
      await device.watchAdvertisements();
      return new Promise((resolve) => (device.onadvertisementreceived = ({ name }) => resolve(name)));
    });
    expect(await tab.choose('Lamp')).toBe('Lamp');
    const watching = await tab.run(() => {
      const before = device.watchingAdvertisements;
      // A driven page always counts as visible, so this is what the browser would do.
      Object.defineProperties(document, { hidden: { value: true }, visibilityState: { value: 'hidden' } });
      document.dispatchEvent(new Event('visibilitychange', { bubbles: true }));
      return [before, device.watchingAdvertisements];
    });
    expect(watching).toEqual([true, false]);
  });
}
