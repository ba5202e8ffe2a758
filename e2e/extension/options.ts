import { expect, it } from 'vitest';
import { lamp, startScene } from '../engines/scene.ts';
import { audit } from './audit.ts';
import { onLan } from './rig.ts';

const fields = () => ['#url', '#token'].map((selector) => document.querySelector(selector).value);
const rowOf = (origin) =>
  [...document.querySelectorAll('#sites > li')].find((row) => row.querySelector('h3').textContent === origin)
    ?.innerText;
const isChecked = (selector) => document.querySelector(selector).checked;

export function testOptions(rig) {
  it('a link in either field fills both, and plain ws:// to another machine is warned of', async () => {
    const { stack, token } = await startScene({ token: { extension: true } });
    const options = await rig.options();
    await options.fill('Token', ` "${stack.url}/nearby/#gattway=${token}" `);
    expect(await options.run(fields)).toEqual([stack.url, token]);
    await options.pollText('#plain').toBe('');

    await options.fill('Token', 'other');
    await options.fill('Gateway address', `${onLan(stack.url)}/nearby/#gattway=${token}`);
    expect(await options.run(fields)).toEqual([onLan(stack.url), token]);
    await options.pollText('#plain').toContain('not encrypted');
    await options.press('Enter');
    await options.pollText('#saved').toBe('Saved.');
    await options.pollText('#state').toMatch(/Connected.*Ready.*Ends .*\d{4}/s);
  });

  it('bad input gets its reason, and stays as it was typed, and a removal can be undone', async () => {
    const { relay, token } = await rig.startScene();
    const options = await rig.options();
    await options.fill('Gateway address', 'ftp://pi');
    await options.fill('Token', 'abc.def');
    await options.pick('Save');
    await options.pollText('#url-error').toContain('must start with https://');
    await options.pollText('#token-error').toContain('not a whole token');
    expect(await options.run(() => document.activeElement.id)).toBe('url');
    expect(await audit(options)).toEqual([]);

    await options.pick('Check again');
    await options.pollText('#state').toContain('Connected');
    expect(await options.run(fields)).toEqual(['ftp://pi', 'abc.def']);

    await options.pick('Remove gateway');
    await options.poll(fields).toEqual(['', '']);
    await options.pick('Undo');
    await options.poll(fields).toEqual([onLan(relay.url), token]);
    await options.pollText('#state').toContain('Connected');
  });

  it('tells a refused token, a lost radio and an unreachable gateway apart', async () => {
    const { stack, relay, token } = await startScene({ token: { extension: true } });
    await rig.setGateway(relay.url, await stack.token(), /Refused.*--extension/s);
    const limited = await stack.token({ extension: true, origins: ['https://one.test'] });
    await rig.setGateway(relay.url, limited);
    relay.refusing = true;
    await rig.setGateway(relay.url, token, /Not reachable.*Ends/s);

    relay.refusing = false;
    stack.simulator.unplug();
    await expect.poll(() => stack.radio.state).not.toBe('ready');
    const options = await rig.options();
    await options.pick('Check again');
    await options.pollText('#state').toMatch(/Connected.*No adapter/s);
  });

  it("lists a site's device as text, and forgets it", async () => {
    const { tab } = rig;
    const name = '<i>Lamp</i>';
    const { url, peripheral } = await rig.openScene({ devices: [lamp(name)] });
    const { origin } = new URL(url);
    await tab.connectLamp(name);
    const options = await rig.options();
    await options.poll(rowOf, origin).toContain(name);
    expect(await audit(options)).toEqual([]);

    await options.pick(`Forget ${name} for ${origin}`);
    await options.poll(rowOf, origin).toContain('No devices.');
    await expect.poll(() => peripheral.connected).toBe(false);
    await tab.poll(async () => (await navigator.bluetooth.getDevices()).length).toBe(0);
  });

  it('drops a device that its site has forgotten', async () => {
    const { url } = await rig.openScene();
    const { origin } = new URL(url);
    await rig.tab.connectLamp();
    const options = await rig.options();
    await options.poll(rowOf, origin).toContain('Lamp');
    await rig.tab.run(() => window.device.forget());
    await options.poll(rowOf, origin).toContain('No devices.');
  });

  // installing.ts tests what a page then finds.
  it('lists a site that is typed in as off, and switches it on again', async () => {
    const origin = 'https://three.test';
    const options = await rig.options();
    await options.fill('Another site', 'http://three.test');
    await options.pick('Switch off');
    await options.pollText('#site-error').toContain('https://');

    await options.fill('Another site', ' Three.test/some/page');
    await options.press('Enter');
    await options.pollText('#sites-news').toBe(`${origin} is switched off.`);
    await options.poll(isChecked, `[aria-label="Bluetooth for ${origin}"]`).toBe(false);
    await options.pick(`Bluetooth for ${origin}`);
    await options.pollText('#sites-news').toBe(`${origin} is switched on.`);
  });
}
