// Chromium with a Web Bluetooth of its own.
import { startTestGateway } from 'gattway/testing';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { startSite } from '../../fixtures/site.ts';
import { lamp } from '../engines/scene.ts';
import { FIRST_SCRIPT, pollFirst } from './first-script.ts';
import { testFrames } from './frames.ts';
import { useRig } from './rig.ts';
import { setReplacing, switchOff } from './switches.ts';

const rig = useRig('chromium', { hasNative: true });

it("the browser's own is left alone until the user has it replaced", async () => {
  const url = await (await rig.startScene()).site(FIRST_SCRIPT);
  await rig.tab.goto(url);
  const state = () => [window.first, String(window.BluetoothDevice).includes('[native code]')];
  expect(await rig.tab.run(state)).toEqual(['native', true]);

  await setReplacing(rig, true);
  await pollFirst(rig.tab, url).toBe('gattway');
  await rig.tab.connectLamp();
  await setReplacing(rig, false);
  await pollFirst(rig.tab, url).toBe('native');
});

describe('while it is replaced', () => {
  beforeEach(() => setReplacing(rig, true));

  it("a site that is switched off keeps the browser's own, and so does a tag that asks for it", async () => {
    const { site, tag } = await rig.startScene();
    const [on, off] = [await site(FIRST_SCRIPT), await site(FIRST_SCRIPT)];

    await switchOff(rig, off);
    await pollFirst(rig.tab, off).toBe('native');
    expect(await rig.tab.run(() => navigator.bluetooth instanceof window.Bluetooth)).toBe(true);
    await pollFirst(rig.tab, on).toBe('gattway');

    await rig.tab.goto(await site(tag({ mode: 'fallback' }) + FIRST_SCRIPT));
    expect(await rig.tab.run(() => window.first)).toBe('native');
  });

  it("gattway/testing's attach wins", async () => {
    const gateway = await startTestGateway({ devices: [lamp('Test lamp')] });
    onTestFinished(() => gateway.close());
    const page = await rig.browser.context.newPage();
    await gateway.attach(page);
    await page.goto(await startSite({ '/': '<!doctype html>' }));
    const request = async () => (await navigator.bluetooth.requestDevice({ acceptAllDevices: true })).name;
    expect(await page.evaluate(request)).toBe('Test lamp');
  });

  it("the page's Permissions-Policy header holds", async () => {
    const { site } = await rig.startScene();
    await rig.tab.goto(await site(FIRST_SCRIPT, { headers: { 'permissions-policy': 'bluetooth=()' } }));
    const state = async () => [window.first, await navigator.bluetooth.getAvailability()];
    expect(await rig.tab.run(state)).toEqual(['gattway', false]);
  });

  testFrames(rig);
});
