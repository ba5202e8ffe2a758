/* global faults, inDialog, outcome, requestLamp */
import { startServer } from '@gattway/server';
import { expect, it, onTestFinished } from 'vitest';
import { scratchDirectory } from '../../fixtures/stack.ts';
import { ScriptedRadio } from '../wpt/scripted-radio.ts';
import { testChooserList } from './chooser-list.ts';
import { testDeadEnds } from './dead-ends.ts';
import { lamp, openScene, startScene } from './scene.ts';

const HOSTILE_CSS = `<style>
  html { font-size: 90px !important; }
  *, ::before, ::after { color: transparent !important; letter-spacing: 40px !important; direction: rtl !important; }
  html > :not(body), dialog, div, footer, button:not(#act) {
    display: none !important; visibility: hidden !important; pointer-events: none !important; opacity: 0 !important;
  }
</style>`;

export function testChooser(tab) {
  const askForName = () => tab.onClick(() => requestLamp().then(({ name }) => name));
  const askForOutcome = () => tab.onClick(() => outcome(requestLamp));

  testChooserList(tab);
  testDeadEnds(tab);

  it('works by keyboard alone, and gives the focus back', async () => {
    await openScene(tab, { devices: [lamp('Desk'), lamp('Hall')] });
    await tab.run(() => document.querySelector('#act').focus());
    await askForName();
    await tab.pollOptions().toHaveLength(2);
    const second = await tab.run(() => inDialog('.name')[1].textContent);
    await tab.press('ArrowDown', 'ArrowDown', 'Enter');
    expect(await tab.result()).toBe(second);
    expect(await tab.run(() => [inDialog('dialog').length, document.activeElement.id])).toEqual([0, 'act']);
  });

  // Only Chromium's driver emulates a touch screen, or a colour scheme.
  if (tab.engine === 'chromium') {
    it('works by touch', async () => {
      await openScene(tab);
      await askForName();
      await tab.pick('Lamp', 'tapAt');
      await tab.pick('Connect', 'tapAt');
      expect(await tab.result()).toBe('Lamp');
    });

    it('follows light and dark', async () => {
      const surface = () => getComputedStyle(inDialog('dialog')[0]).backgroundColor;
      await openScene(tab);
      await askForName();
      await tab.preferColors('dark');
      await tab.poll(surface).toBe('rgb(30, 33, 40)');
      await tab.preferColors('light');
      await tab.poll(surface).toBe('rgb(255, 255, 255)');
    });
  }

  it('fills as devices are heard, with their signal, and tells alike names apart', async () => {
    const heardAt = (rssi) => ({ ...lamp(), advertising: { ...lamp().advertising, rssi } });
    const rows = () =>
      inDialog('[role=option]').map((row) => [row.ariaLabel, row.querySelectorAll('.lit').length]);
    const { stack } = await openScene(tab, { devices: [heardAt(-50)] });
    await askForName();
    await tab.poll(rows).toEqual([['Lamp', 4]]);
    stack.simulator.add(heardAt(-90));
    await tab.poll(rows).toEqual([
      [expect.stringMatching(/^Lamp ID \w{6}$/), 4],
      [expect.stringMatching(/^Lamp ID \w{6}$/), 1],
    ]);
    expect(new Set((await tab.run(rows)).map(([name]) => name)).size).toBe(2);
  });

  it('Cancel and Escape reject, and grant nothing', async () => {
    await openScene(tab);
    for (const dismiss of [() => tab.pick('Cancel'), () => tab.press('Escape')]) {
      await askForOutcome();
      await tab.pick('Lamp');
      await dismiss();
      expect(await tab.result()).toBe('NotFoundError: User cancelled the requestDevice() chooser.');
    }
    expect(await tab.run(() => navigator.bluetooth.getDevices())).toEqual([]);
  });

  it('says that the gateway is unreachable or has lost its radio, and carries on once that is mended', async () => {
    const { relay, stack } = await openScene(tab);
    relay.refusing = true;
    await askForName();
    await tab.pollDialogText().toContain(`Cannot reach the gateway at ${new URL(relay.url).host}`);
    stack.simulator.unplug();
    relay.refusing = false;
    await tab.pollDialogText().toContain('The gateway has no Bluetooth adapter');
    stack.simulator.plugIn();
    expect(await tab.choose('Lamp')).toBe('Lamp');
  });

  it('says that the radio is off, which still counts as available', async () => {
    // A simulated controller has no power switch.
    const radio = new ScriptedRadio();
    radio.commands.setState('powered-off');
    const server = await startServer({ radio, dataDir: await scratchDirectory(), port: 0 });
    onTestFinished(() => server.close());
    await server.admin.tenants.create({ name: 'acme', devices: 'all' });
    const { token } = await server.admin.tokens.create({ tenant: 'acme' });
    const { site, tag } = await startScene({ devices: [] });
    await tab.goto(await site(tag({ gateway: server.url, token })));

    expect(await tab.run(() => navigator.bluetooth.getAvailability())).toBe(true);
    await askForOutcome();
    await tab.pollDialogText().toContain('Bluetooth is off on the gateway');
    await tab.pick('Cancel');
    expect(await tab.result()).toBe("NotFoundError: The gateway's Bluetooth adapter is turned off.");
  });

  it('says that the token was refused, and rejects with why', async () => {
    await openScene(tab, { token: { origins: ['https://elsewhere.example'] } });
    await askForOutcome();
    await tab.pollDialogText().toContain('Access was refused');
    await tab.pick('Cancel');
    expect(await tab.result()).toMatch(/^SecurityError: The token is not for pages of/);
  });

  it('shows a name that looks like markup as text', async () => {
    const name = '<img src=x onerror=f()>';
    await openScene(tab, { devices: [lamp(name)] });
    await askForName();
    await tab.pollDialogText().toContain(name);
    expect(await tab.run(() => [...inDialog('img'), ...faults])).toEqual([]);
    expect(await tab.choose(name)).toBe(name);
  });

  it('looks the same under hostile global CSS', async () => {
    const { site, tag } = await startScene();
    const looks = [];
    for (const css of ['', HOSTILE_CSS]) {
      await tab.goto(await site(tag() + css));
      await askForName();
      await tab.pollOptions().toEqual(['Lamp']);
      const look = await tab.run(() =>
        inDialog('dialog, [role=option], button').map((part) => {
          const { color, fontSize, letterSpacing, direction, visibility, width } = getComputedStyle(part);
          return { color, fontSize, letterSpacing, direction, visibility, width };
        }),
      );
      looks.push(look);
      expect(await tab.choose('Lamp')).toBe('Lamp');
    }
    expect(looks[1]).toEqual(looks[0]);
  });

  it('a scan asks first: Block and Escape reject, and Allow reports devices', async () => {
    await openScene(tab, { token: { scan: true } });
    const askToScan = async () => {
      await tab.onClick(() =>
        outcome(() => navigator.bluetooth.requestLEScan({ acceptAllAdvertisements: true })),
      );
      await tab.pollDialogText().toContain('wants to scan');
    };
    await tab.run(
      () => void (navigator.bluetooth.onadvertisementreceived = ({ name }) => (window.heard = name)),
    );

    await askToScan();
    await tab.pick('Block');
    expect(await tab.result()).toMatch(/^NotAllowedError/);
    await askToScan();
    await tab.press('Escape');
    expect(await tab.result()).toMatch(/^InvalidStateError/);
    expect(await tab.run(() => 'heard' in window)).toBe(false);
    await askToScan();
    await tab.pick('Allow');
    expect(await tab.result()).toBe('resolved');
    await tab.poll(() => window.heard).toBe('Lamp');
  });
}
