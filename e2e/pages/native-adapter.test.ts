import { expect, it, onTestFinished } from 'vitest';
import { startScene } from '../engines/scene.ts';
import { launchChromium } from '../support/chromium.ts';

it("the mode auto leaves Chromium's own Bluetooth untouched where it has an adapter", async () => {
  const browser = await launchChromium(['--enable-features=WebBluetooth']);
  onTestFinished(() => browser.close());
  const devTools = await browser.newBrowserCDPSession();
  await devTools.send('BluetoothEmulation.enable', { state: 'powered-on', leSupported: true });
  const { site, tag, relay } = await startScene();
  const page = await browser.newPage();
  const askEarly = '<script>early = navigator.bluetooth; available = early.getAvailability()</script>';
  await page.goto(await site(tag({ mode: 'auto' }) + askEarly));

  expect(await page.evaluate('available')).toBe(true);
  expect(await page.evaluate('String(navigator.bluetooth.requestDevice)')).toContain('[native code]');
  expect(await page.evaluate('[navigator.bluetooth === early, ...Object.keys(early)]')).toEqual([true]);
  expect(relay.bytes.up).toBe(0);
});
