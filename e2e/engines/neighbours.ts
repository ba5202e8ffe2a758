/* global Zone, connect, events, faults, focusTrap, frame, inDialog, level, outcome, requestLamp, seen, trap */
import { expect, it } from 'vitest';
import { lamp, openScene, scriptFile, startScene } from './scene.ts';

const LIBRARIES = {
  '/tabbable.js': 'tabbable/dist/index.umd.js',
  '/focus-trap.js': 'focus-trap/dist/focus-trap.umd.js',
  '/zone.js': 'zone.js/bundles/zone.umd.js',
};
const routes = Object.fromEntries(
  Object.entries(LIBRARIES).map(([path, file]) => [
    path,
    scriptFile(new URL(`../../node_modules/${file}`, import.meta.url)),
  ]),
);
const ZONE = '<script src="/zone.js"></script>';

/** The polyfill among a page's own code. */
export function testNeighbours(tab) {
  const askForName = () => tab.onClick(() => requestLamp().then(({ name }) => name));

  it("dialogs work from inside the page's focus trap, and leave it active", async () => {
    const { site, tag } = await startScene({ token: { scan: true } });
    const libraries = '<script src="/tabbable.js"></script><script src="/focus-trap.js"></script>';
    await tab.goto(await site(libraries + tag(), { routes }));
    await tab.run(() => void (window.trap = focusTrap.createFocusTrap(document.body).activate()));

    for (const gesture of tab.engine === 'chromium' ? ['clickAt', 'tapAt'] : ['clickAt']) {
      await askForName();
      await tab.pick('Lamp', gesture);
      await tab.pick('Connect', gesture);
      expect(await tab.result()).toBe('Lamp');
    }
    await tab.onClick(() =>
      outcome(() => navigator.bluetooth.requestLEScan({ acceptAllAdvertisements: true })),
    );
    await tab.pick('Allow');
    expect(await tab.result()).toBe('resolved');
    await tab.onClick(() => outcome(requestLamp));
    await tab.pick('Lamp');
    await tab.press('Escape');
    expect(await tab.result()).toMatch(/^NotFoundError/);
    expect(await tab.run(() => [trap.active, ...faults])).toEqual([true]);
  });

  it('a dialog takes clicks, keys and scrolling from a page that cancels them all', async () => {
    await openScene(tab, { devices: Array.from({ length: 16 }, (_, index) => lamp(`Lamp ${index}`)) });
    await askForName();
    await tab.pollOptions().toHaveLength(16);
    await tab.run(() => {
      window.seen = [];
      document.body.style.pointerEvents = 'none';
      document.documentElement.style.overflow = 'hidden';
      const cancel = (event) => {
        seen.push(event.type);
        event.preventDefault();
        event.stopImmediatePropagation();
      };
      for (const type of ['pointerdown', 'mousedown', 'click', 'keydown', 'wheel']) {
        addEventListener(type, cancel, { capture: true, passive: false });
      }
    });
    await tab.pick(await tab.run(() => inDialog('.name')[0].textContent), 'scrollAt');
    await tab.poll(() => inDialog('*').some((part) => part.scrollTop > 0)).toBe(true);
    await tab.press('ArrowDown');
    await tab.pick('Connect');
    expect(await tab.result()).toMatch(/^Lamp \d+$/);
    expect(await tab.run(() => seen)).toEqual([]);
  });

  // WebKitGTK never answers a driven page's request for the lock.
  it.skipIf(tab.engine === 'webkit')('a dialog frees a locked pointer', async () => {
    await openScene(tab);
    await tab.onClick(
      () =>
        new Promise((resolve) => {
          document.addEventListener('pointerlockerror', () => resolve(false));
          document.addEventListener('pointerlockchange', () => resolve(true));
          document
            .querySelector('#act')
            .requestPointerLock()
            ?.catch(() => {});
        }),
    );
    expect(await tab.result()).toBe(true);
    await tab.run(() => {
      addEventListener('keydown', () => (window.result = requestLamp().then(({ name }) => name)));
    });
    await tab.press('ArrowDown');
    await tab.poll(() => document.pointerLockElement === null).toBe(true);
    expect(await tab.choose('Lamp')).toBe('Lamp');
  });

  it('delivers the writes of a page that is leaving, and frees its device at once', async () => {
    const { peripheral, url } = await openScene(tab, { graceMs: 600_000 });
    await tab.connectLamp();
    await tab.run(() => {
      sessionStorage.written = '';
      ['beforeunload', 'visibilitychange', 'pagehide', 'unload'].forEach((type, index) =>
        addEventListener(type, () => {
          level.writeValueWithoutResponse(Uint8Array.of(index));
          sessionStorage.written += index;
        }),
      );
    });
    await tab.goto(`${url}/?again`);
    await expect.poll(() => peripheral.connected).toBe(false);
    const written = await tab.run(() => sessionStorage.written);
    // WebKit caches the page, and so fires no `unload`.
    expect([...written].sort().join('')).toMatch(/^0123?$/);
    const delivered = peripheral.characteristic(0xaa01).writes.map(([value]) => value);
    // Firefox closes a page's sockets straight after `beforeunload`.
    expect(delivered.join('')).toBe(tab.engine === 'firefox' ? '0' : written);
  });

  it('delivers the writes of a page that goes into the back/forward cache, and tells it on its return', async () => {
    const { peripheral } = await openScene(tab, { graceMs: 600_000 });
    await tab.connectLamp();
    await tab.run(() => {
      addEventListener('pagehide', () => level.writeValueWithoutResponse(Uint8Array.of(1)));
      document.addEventListener('visibilitychange', () => level.writeValueWithoutResponse(Uint8Array.of(2)));
      // A driver cannot return to a cached page, so this is what the browser would do.
      dispatchEvent(new PageTransitionEvent('pagehide', { persisted: true }));
      document.dispatchEvent(new Event('visibilitychange', { bubbles: true }));
    });
    await expect.poll(() => peripheral.connected).toBe(false);
    expect(peripheral.characteristic(0xaa01).writes.map(([value]) => value)).toEqual([1, 2]);
    await tab.poll(() => events).toEqual(['disconnected']);
  });

  it('works whatever names the page declares before it, or replaces after it', async () => {
    const { site, tag, peripheral } = await startScene();
    const before = `<script>
      class Event {} class Map {} class URL {} class WebSocket {}
      const performance = 1, crypto = 1, navigator = 1, setTimeout = 1;
      var parent = null, origin = 1, process = {}, BluetoothLEScan = 1;
      function BluetoothUUID() {}
    </script>`;
    const after = `<script>function closed() {} function addEventListener() {}</script><script>
      ((bluetooth, names, define) => {
        for (const name of names) if (name !== 'globalThis') define(window, name, { value: () => {} });
        top.bluetooth = bluetooth;
      })(window.navigator.bluetooth, Object.getOwnPropertyNames(window), Reflect.defineProperty);
    </script>`;
    // The page is in a frame, since the driver needs the globals of its own.
    await tab.goto(await site('', { routes: { '/inner': `<!doctype html>${before}${tag()}${after}` } }));
    await tab.run(async () => void (window.frame = await window.addFrame('/inner')));
    await tab.onClick(async () => {
      await connect(await window.bluetooth.requestDevice({ filters: [{ services: [0xaa00] }] }));
      await level.writeValueWithoutResponse(Uint8Array.of(5));
      await level.startNotifications();
      return (await level.readValue()).getUint8(0);
    });
    for (const selector of ['[role=option]', 'button.primary']) {
      const click = (selector) => {
        const found = frame.contentDocument
          .querySelector('gattway-dialog')
          ?.shadowRoot.querySelector(selector);
        found?.click();
        return Boolean(found);
      };
      await tab.poll(click, selector).toBe(true);
    }
    expect(await tab.result()).toBe(5);
    peripheral.characteristic(0xaa01).notify([6]);
    peripheral.disconnect();
    await tab.poll(() => events).toEqual([5, 6, 'disconnected']);
  });

  it.each(['before', 'after'])(
    'with zone.js %s it, a zone is stable, and a loop sees all of a burst',
    async (order) => {
      const { site, tag, peripheral } = await startScene();
      await tab.goto(await site(order === 'before' ? ZONE + tag() : tag() + ZONE, { routes }));
      await tab.onClick(() => {
        // Angular is stable while its zone has no task pending.
        window.zone = Zone.current.fork({
          name: 'angular',
          onHasTask: (_delegate, _current, _target, { macroTask }) => (window.isBusy = macroTask),
        });
        return window.zone.run(() => requestLamp().then(connect));
      });
      await tab.choose('Lamp');
      await tab.run(async () => {
        await window.zone.run(() => level.startNotifications());
        window.seen = [];
        window.zone.run(async () => {
          for (;;) {
            await new Promise((resolve) =>
              level.addEventListener('characteristicvaluechanged', resolve, { once: true }),
            );
            seen.push(level.value.getUint8(0));
          }
        });
      });
      const burst = Array.from({ length: 100 }, (_, index) => index);
      for (const value of burst) peripheral.characteristic(0xaa01).notify([value]);
      await tab.poll(() => events).toEqual(burst);
      expect(await tab.run(() => seen)).toEqual(burst);
      expect(await tab.run(() => Boolean(window.isBusy))).toBe(false);
    },
  );
}
