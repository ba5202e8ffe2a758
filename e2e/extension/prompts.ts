/* global addFrame, centreOf, inDialog, outcome, requestLamp */
import { expect, it } from 'vitest';
import { PASSKEY, startLockStack } from '../../fixtures/locks.ts';
import { lamp } from '../engines/scene.ts';
import { audit } from './audit.ts';

const CANCELLED = 'NotFoundError: User cancelled the requestDevice() chooser.';
const request = () => outcome(requestLamp);
const scan = () => outcome(() => navigator.bluetooth.requestLEScan({ acceptAllAdvertisements: true }));
const centre = (prompt, selector) => prompt.run((selector) => centreOf(inDialog(selector)[0]), selector);

/** Puts the window in its first moments after regaining the focus, until `window.release()`. */
function holdFirstMoments() {
  const { setTimeout } = window;
  let held;
  window.setTimeout = (action, ms) => (ms > 100 ? void (held = action) : setTimeout(action, ms));
  window.release = () => ((window.setTimeout = setTimeout), held());
  dispatchEvent(new Event('focus'));
}

/** For input that ends the prompt, which may close before the driver hears that it is done. */
const closing = (input) => input.catch(() => {});

export function testPrompts(rig) {
  it('the chooser names the site, keeps names as text, and is sound', async () => {
    const { tab } = rig;
    const { url } = await rig.openScene({ devices: [lamp('<b>Lamp</b>')] });
    await tab.onClick(() => requestLamp().then(({ name }) => name));
    await tab.pollDialogText().toContain(`${new URL(url).origin} wants to connect`);
    await tab.pick('<b>Lamp</b>');
    const prompt = await tab.prompt();
    await prompt.locate('Connect');
    expect(await audit(prompt)).toEqual([]);
    await closing(prompt.press('Enter'));
    expect(await tab.result()).toBe('<b>Lamp</b>');
    await tab.pollPrompts().toBe(0);
  });

  it('Cancel, Escape and closing the window cancel, and leaving the page closes it', async () => {
    const { tab } = rig;
    const { url } = await rig.openScene();
    const ways = [() => tab.pick('Cancel'), (prompt) => prompt.press('Escape'), (prompt) => prompt.close()];
    for (const cancel of ways) {
      await tab.onClick(request);
      await closing(cancel(await tab.prompt()));
      expect(await tab.result()).toBe(CANCELLED);
      await tab.pollPrompts().toBe(0);
      await tab.page.focus();
    }

    const other = await rig.openTab(url);
    for (const leave of [() => other.goto(`${url}?again`), () => other.close()]) {
      await other.page.focus();
      await other.onClick(request);
      await other.prompt();
      await leave();
      await tab.pollPrompts().toBe(0);
    }
  });

  it('ignores early and untrusted input, and shows that it does', async () => {
    const { tab } = rig;
    await rig.openScene();
    await tab.onClick(request);
    const prompt = await tab.prompt();
    const enabledAt = () => inDialog('[role=listbox][aria-disabled=false]')[0] && performance.now();
    await prompt.poll(enabledAt).toBeTruthy();
    expect(await prompt.run(enabledAt)).toBeGreaterThan(600);
    const row = await prompt.locate('Lamp');
    const selected = () => inDialog('[aria-selected=true]').length;

    await prompt.run(holdFirstMoments);
    await prompt.page.clickAt(...row);
    await prompt.press('ArrowDown');
    await prompt.run(() => window.release());
    await prompt.run(() => inDialog('[role=option]')[0].click());
    expect(await prompt.run(selected)).toBe(0);

    await prompt.pick('Lamp');
    await prompt.run(holdFirstMoments);
    expect(await prompt.run(() => inDialog('.primary:disabled').length)).toBe(1);
    await prompt.page.clickAt(...(await centre(prompt, '.primary')));
    await prompt.page.clickAt(...row);
    await prompt.page.clickAt(...row);
    await prompt.press('Enter');
    await prompt.run(() => window.release());
    await prompt.run(() => inDialog('.primary')[0].click());
    expect(await prompt.run(selected)).toBe(1);
    expect(await tab.answer('Cancel')).toBe(CANCELLED);
  });

  it("names a frame's top site too", async () => {
    const { tab } = rig;
    const { site, url } = await rig.openScene();
    const cover = '<style>#act { position: fixed; inset: 0; width: 100% }</style>';
    const inner = await site(`${cover}<script>action = requestLamp</script>`, { host: 'two.test' });
    const frame = await tab.run((src) => addFrame(src, { allow: 'bluetooth' }).then(centreOf), inner);
    // A new frame takes clicks only once it has been drawn.
    const click = async () => (
      await tab.page.clickAt(...frame),
      await rig.browser.findPage('/prompt.html', 1000)
    );
    await expect.poll(click).toBeTruthy();
    await tab.pollDialogText().toContain(`${new URL(inner).origin} wants to connect`);
    await tab.pollDialogText().toContain(`embedded in a page of ${new URL(url).origin}.`);
  });

  it('the scan prompt blocks, is dismissed, or allows', async () => {
    const { tab } = rig;
    const { url } = await rig.openScene({ token: { scan: true } });
    await tab.onClick(scan);
    await tab.pollDialogText().toContain(`${new URL(url).origin} wants to scan`);
    await (await tab.prompt()).locate('Allow');
    expect(await audit(await tab.prompt())).toEqual([]);
    await (await tab.prompt()).close();
    expect(await tab.result()).toMatch(/^InvalidStateError/);
    await tab.page.focus();
    await tab.onClick(scan);
    expect(await tab.answer('Block')).toMatch(/^NotAllowedError/);
    await tab.goto(url);
    await tab.onClick(scan);
    expect(await tab.answer('Allow')).toBe('resolved');
  });

  async function readLock(method) {
    const { tab } = rig;
    const { url } = await rig.openScene();
    const stack = await startLockStack(method);
    await rig.setGateway(stack.url, await stack.token({ extension: true }));
    await tab.onClick(async () => {
      const options = { filters: [{ name: 'Lock' }], optionalServices: [0xff00] };
      const server = await (await navigator.bluetooth.requestDevice(options)).gatt.connect();
      window.secret = await (await server.getPrimaryService(0xff00)).getCharacteristic(0xff01);
    });
    await tab.choose('Lock');
    await tab.run(() => void (window.result = outcome(() => window.secret.readValue())));
    await tab.pollDialogText().toContain(`${new URL(url).origin} wants to pair with Lock`);
    return { stack, prompt: await tab.prompt() };
  }

  it('pairs by a passkey that is typed into the window', async () => {
    const { prompt } = await readLock('enter');
    await prompt.poll(() => inDialog('input')[0].readOnly).toBe(false);
    expect(await audit(prompt)).toEqual([]);
    await prompt.press(...PASSKEY);
    await closing(prompt.press('Enter'));
    expect(await rig.tab.result()).toBe('resolved');
  });

  it('shows the number to compare, and closing the window declines', async () => {
    const { stack, prompt } = await readLock('compare');
    await rig.tab.pollDialogText().toContain(await stack.shown);
    await prompt.close();
    expect(await rig.tab.result()).toMatch(/^SecurityError/);
  });

  it('closes once the passkey has been typed on the device', async () => {
    const { stack, prompt } = await readLock('display');
    stack.type(await prompt.run(() => inDialog('.passkey')[0].textContent));
    expect(await rig.tab.result()).toBe('resolved');
    await rig.tab.pollPrompts().toBe(0);
  });

  it('says why a token is refused, or that nothing is set up, and leads to the options', async () => {
    const { tab } = rig;
    const { stack, url } = await rig.openScene();
    await rig.setGateway(stack.url, await stack.token(), 'Refused');
    await tab.onClick(request);
    await tab.pollDialogText().toMatch(/cannot use this gateway.*--extension.*Open options/s);
    expect(await tab.answer('Cancel')).not.toBe('resolved');

    const options = await rig.options();
    await options.pick('Remove gateway');
    await options.pollText().toContain('Removed.');
    await tab.page.focus();
    await tab.goto(url);
    await tab.onClick(request);
    await tab.pollDialogText().toContain('no gateway yet');
    expect(await audit(await tab.prompt())).toEqual([]);
    expect(await tab.answer('Open options')).toMatch(/^NotFoundError/);
  });
}
