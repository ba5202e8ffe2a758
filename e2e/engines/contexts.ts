/* global addFrame, connect, device, events, frame, level, outcome, requestLamp */
import { expect, it } from 'vitest';
import { openScene, startScene } from './scene.ts';

/** A script that sends the site a promise's value as the page loads. A driver's call might activate the page, or not reach it. */
function reporting(expression) {
  const reports = [];
  const script = `<script>
    ${expression}.then((result) => fetch('/report?' + encodeURIComponent(result), { mode: 'no-cors' }));
  </script>`;
  const receive = ({ url }) => String(reports.push(decodeURIComponent(url.split('?')[1])));
  return { reports, script, routes: { '/report': receive } };
}

export function testContexts(tab) {
  it('requestDevice needs a gesture, and one gesture serves two calls', async () => {
    const { site, tag } = await startScene();
    const { reports, script, routes } = reporting('outcome(requestLamp)');
    await tab.goto(await site(tag() + script, { routes }));
    await expect.poll(() => reports).toEqual([expect.stringMatching(/^SecurityError: .*user gesture/)]);

    await tab.onClick(() =>
      Promise.all([requestLamp(), requestLamp()]).then(([one, other]) => one === other),
    );
    await tab.pick('Lamp');
    await tab.pick('Connect');
    await tab.poll(() => document.querySelectorAll('gattway-dialog').length).toBe(1);
    expect(await tab.choose('Lamp')).toBe(true);
  });

  it('a same-origin frame shares the grant and the link, until it is detached', async () => {
    const { peripheral } = await openScene(tab);
    await tab.connectLamp();
    const inFrame = await tab.run(async () => {
      window.frame = await addFrame('/');
      const inner = frame.contentWindow;
      const [shared] = await inner.navigator.bluetooth.getDevices();
      const wasConnected = shared.gatt.connected;
      await inner.connect(shared);
      await level.writeValue(inner.Uint8Array.of(5));
      const value = (await inner.level.readValue()).getUint8(0);
      return { sameId: shared.id === device.id, sameObject: shared === device, wasConnected, value };
    });
    expect(inFrame).toEqual({ sameId: true, sameObject: false, wasConnected: false, value: 5 });

    const detached = await tab.run(async () => {
      const {
        device,
        level,
        navigator: { bluetooth },
      } = frame.contentWindow;
      frame.remove();
      const calls = [
        () => level.readValue(),
        () => device.gatt.connect(),
        () => device.forget(),
        () => bluetooth.getDevices(),
      ];
      return (await Promise.all(calls.map(outcome))).map((text) => text.split(':')[0]);
    });
    expect(detached).toEqual(['NetworkError', 'NetworkError', 'TypeError', 'TypeError']);

    expect(await tab.run(async () => (await level.readValue()) && events)).toEqual([5]);
    await tab.run(() => device.gatt.disconnect());
    await expect.poll(() => peripheral.connected).toBe(false);
  });

  it('another origin has no grant, and knows the device by another id', async () => {
    const { site } = await openScene(tab, { token: { subject: 'ada' } });
    await tab.connectLamp();
    const id = await tab.run(() => device.id);
    await tab.goto(await site());
    expect(await tab.run(() => navigator.bluetooth.getDevices())).toEqual([]);
    await tab.onClick(() => requestLamp().then(connect));
    await tab.choose('Lamp');
    expect(await tab.run(() => device.id)).not.toBe(id);
  });

  it('a cross-origin frame needs allow="bluetooth"', async () => {
    const { site, tag } = await openScene(tab);
    const { reports, script, routes } = reporting(
      'Promise.all([navigator.bluetooth.getAvailability(), outcome(() => navigator.bluetooth.getDevices())])',
    );
    const foreign = await site(tag() + script, { routes });
    for (const [index, allow] of ['', 'bluetooth'].entries()) {
      await tab.run(async (url, allow) => void (await addFrame(url, { allow })), foreign, allow);
      await expect.poll(() => reports).toHaveLength(index + 1);
    }
    expect(reports).toEqual([
      expect.stringMatching(/^false,SecurityError: .*permissions policy/),
      'true,resolved',
    ]);
  });

  it('a page with an opaque origin is refused', async () => {
    const { site, tag } = await startScene();
    const { reports, script, routes } = reporting('outcome(() => navigator.bluetooth.getAvailability())');
    const headers = { 'content-security-policy': 'sandbox allow-scripts' };
    await tab.goto(await site(tag() + script, { routes, headers }));
    await expect.poll(() => reports).toEqual([expect.stringMatching(/^SecurityError: .*opaque origin/)]);
  });

  it('the minified interfaces have their names and shapes', async () => {
    await openScene(tab);
    await tab.connectLamp();
    const shapes = await tab.run(async () => {
      const objects = [navigator.bluetooth, device, device.gatt, level.service, level, level.properties];
      const getter = Object.getOwnPropertyDescriptor(Navigator.prototype, 'bluetooth');
      return {
        names: objects.map((object) => object.constructor.name),
        areGlobal: objects.every((object) => window[object[Symbol.toStringTag]] === object.constructor),
        ownKeys: objects.flatMap(Object.keys),
        constructing: await outcome(() => new device.constructor()),
        getter: [getter.enumerable, getter.get.name, await outcome(() => Navigator.prototype.bluetooth)],
        method: [level.writeValue.name, level.writeValue.length],
      };
    });
    expect(shapes).toEqual({
      names: [
        'Bluetooth',
        'BluetoothDevice',
        'BluetoothRemoteGATTServer',
        'BluetoothRemoteGATTService',
        'BluetoothRemoteGATTCharacteristic',
        'BluetoothCharacteristicProperties',
      ],
      areGlobal: true,
      ownKeys: [],
      constructing: 'TypeError: Illegal constructor',
      getter: [true, 'get bluetooth', 'TypeError: Illegal invocation'],
      method: ['writeValue', 1],
    });
  });
}
