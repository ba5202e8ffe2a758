/* global axe, faults, inDialog, logged, outcome, requestLamp */
import { createRequire } from 'node:module';
import { expect, it } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { lamp, openScene, scriptFile, startScene } from './scene.ts';

const heardAt = (name, rssi) => ({
  ...lamp(),
  name,
  advertising: { services: [0xaa00], interval: 100, rssi },
});
const NAMES = ['Attic', 'Bath', 'Bed left', 'Bed right', 'Café', 'Desk', 'Exit', 'Floor', 'Garage', 'Hall'];
const crowd = () => NAMES.map((name, index) => heardAt(name, -30 - 6 * index)).reverse();
const asAttribute = (value) => JSON.stringify(value).replaceAll('"', '&quot;');

export function testChooserList(tab) {
  const ask = () => tab.onClick(() => requestLamp().then(({ name }) => name));
  const pollSelected = () => tab.poll(() => inDialog('[aria-selected=true] .name')[0]?.textContent);

  it('lists devices chosen before first and nameless ones last, and the rest by signal', async () => {
    const devices = [heardAt(undefined, -30), heardAt('Old', -90), heardAt('Far', -70), heardAt('Near', -45)];
    await openScene(tab, { devices });
    await ask();
    await tab.pollOptions().toEqual(['Near', 'Far', 'Old', 'Unknown device']);
    expect(await tab.run(() => inDialog('input')[0].offsetHeight)).toBe(0);
    await tab.choose('Old');
    await ask();
    await tab.pollOptions().toEqual(['Old', 'Near', 'Far', 'Unknown device']);
    expect(await tab.run(() => inDialog('[role=option]')[0].ariaLabel)).toBe('Old Used before');
  });

  it('moves no row once the user is at work, not even for the search field', async () => {
    const { stack } = await openScene(tab, { devices: [heardAt('Far', -95)] });
    const place = () =>
      inDialog('.name')
        .find((name) => name.textContent === 'Far')
        .getBoundingClientRect().top;
    await ask();
    await tab.pick('Far');
    const before = await tab.run(place);
    for (const device of crowd()) stack.simulator.add(device);
    await tab.pollOptions().toHaveLength(11);
    expect(await tab.run(place)).toBe(before);
    await tab.pick('Connect');
    expect(await tab.result()).toBe('Far');
  });

  it('has type-ahead, paging and search in a long list', async () => {
    await openScene(tab, { devices: crowd() });
    await ask();
    await tab.pollOptions().toEqual(NAMES);
    for (const [keys, name] of [
      [['b'], 'Bath'],
      [['PageDown'], 'Floor'],
      [['PageUp'], 'Bath'],
      [['b'], 'Bed left'],
      [['PageUp', ...'bed r'], 'Bed right'],
    ]) {
      await tab.press(...keys);
      await pollSelected().toBe(name);
    }
    await tab.run(() => inDialog('input')[0].focus());
    await tab.press('x', 'x');
    await tab.pollDialogText().toContain('No device matches');
    expect(await tab.run(() => inDialog('.primary')[0].disabled)).toBe(true);
    await tab.run(() => inDialog('input')[0].select());
    await tab.press(...'afe');
    await tab.pollOptions().toEqual(['Café']);
    await tab.press('Enter', 'Enter');
    expect(await tab.result()).toBe('Café');
  });

  it("names a hub's gateway", async () => {
    const hub = await startTestHub();
    await hub.join('ward-3', { devices: [lamp()] });
    const { site, tag } = await startScene({ devices: [] });
    await tab.goto(await site(tag({ gateway: hub.url, token: await hub.token() })));
    await ask();
    await tab.pollDialogText().toContain(`Through the gateway ward-3 at ${new URL(hub.url).host}`);
  });

  it("takes a site's texts, as text, and its accent colour", async () => {
    const { site, tag } = await startScene();
    const texts = asAttribute({
      lang: 'de',
      title: '<i>{site}</i> $& sucht',
      connect: 'Verbinden',
      conect: 'x',
    });
    const url = await site(tag({ texts, accent: 'gold' }));
    await tab.goto(url);
    await ask();
    await tab.pollDialogText().toContain(`<i>${new URL(url).host}</i> $& sucht`);
    const look = () => [
      inDialog('dialog')[0].lang,
      getComputedStyle(inDialog('.primary')[0]).backgroundColor,
    ];
    expect(await tab.run(look)).toEqual(['de', 'rgb(255, 215, 0)']);
    expect(await tab.run(() => logged)).toEqual([expect.stringContaining('"conect"')]);
    await tab.pick('Lamp');
    await tab.pick('Verbinden');
    expect(await tab.result()).toBe('Lamp');

    await tab.goto(await site(tag({ texts: '{connect', accent: 'red; top: 0' })));
    expect(await tab.run(() => logged)).toEqual([
      expect.stringContaining('JSON'),
      expect.stringContaining('colour'),
    ]);
    await tab.connectLamp();
    expect(await tab.run(() => faults)).toEqual([]);
  });

  it('gives axe-core nothing to find', async () => {
    const { site, tag } = await startScene({ devices: [...crowd(), lamp(), lamp()] });
    const routes = { '/axe.js': scriptFile(createRequire(import.meta.url).resolve('axe-core/axe.min.js')) };
    const open = async (data) => {
      await tab.goto(await site(`<script src="/axe.js"></script>${tag(data)}`, { routes }));
      await tab.onClick(() => outcome(requestLamp));
    };
    const audit = async () => {
      const rules = { 'label-content-name-mismatch': { enabled: true }, 'target-size': { enabled: true } };
      const { violations } = await axe.run('gattway-dialog', { rules });
      return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
    };
    await open({ accent: 'gold' });
    await tab.pollOptions().toHaveLength(12);
    await tab.press('l');
    expect(await tab.run(audit)).toEqual([]);
    await open({ token: '' });
    await tab.pollDialogText().toContain('You have no access yet');
    expect(await tab.run(audit)).toEqual([]);
  });
}
