/* global first, addFrame, faults, logged, seen */
import { expect, it } from 'vitest';
import { startSite } from '../../fixtures/site.ts';
import { insecurely } from '../engines/scene.ts';
import { FIRST_SCRIPT, pollFirst } from './first-script.ts';
import { STRICT_HEADERS } from './rig.ts';
import { switchOff, switchOn } from './switches.ts';

const LOOPBACK = '127.0.0.1';

export function testInstalling(rig) {
  it('a secure page has navigator.bluetooth in its first script, and an insecure one has not', async () => {
    const { site } = await rig.startScene();
    const policy = "default-src 'none'; script-src 'nonce-first'; require-trusted-types-for 'script'";
    const strict = await site(FIRST_SCRIPT, {
      headers: { ...STRICT_HEADERS, 'content-security-policy': policy },
    });
    const plain = await startSite({ '/': FIRST_SCRIPT });
    const local = ['localhost', 'app.localhost'].map((host) => plain.replace(LOOPBACK, host));
    for (const url of [strict, plain, ...local]) {
      await rig.tab.goto(url);
      expect(await rig.tab.run(() => [first, typeof BluetoothUUID]), url).toEqual(['gattway', 'function']);
    }

    const secure = await startSite({ '/': `${FIRST_SCRIPT}<script>top.postMessage(first, '*')</script>` });
    await rig.tab.goto(insecurely(plain));
    expect(await rig.tab.run(() => [first, typeof BluetoothUUID])).toEqual(['none', 'undefined']);
    const framed = (url) =>
      new Promise((resolve) => ((onmessage = ({ data }) => resolve(data)), addFrame(url)));
    expect(await rig.tab.run(framed, secure), 'a frame in an insecure page').toBe('none');
  });

  it('so has each kind of frame, and it works there', async () => {
    const { site } = await rig.startScene();
    await rig.tab.goto(await site('', { routes: { '/frame': FIRST_SCRIPT } }));
    const found = await rig.tab.run(async (script) => {
      const blob = URL.createObjectURL(new Blob([script], { type: 'text/html' }));
      const written = document.body.appendChild(document.createElement('iframe'));
      written.contentDocument.write(script);
      written.contentDocument.close();
      // Touching the window of a frame that is still loading makes its document inherit that window.
      const loading = addFrame('/frame');
      void document.body.lastChild.contentWindow.navigator.bluetooth;
      const frames = {
        written,
        touched: await loading,
        page: await addFrame('/frame'),
        srcdoc: await addFrame('', { srcdoc: script }),
        blob: await addFrame(blob),
      };
      const found = {};
      for (const [kind, { contentWindow }] of Object.entries(frames))
        found[kind] = [contentWindow.first, await contentWindow.navigator.bluetooth?.getAvailability()];
      return found;
    }, FIRST_SCRIPT);
    const works = ['gattway', true];
    expect(found).toEqual({ written: works, touched: works, page: works, srcdoc: works, blob: works });
  });

  it('a page that does not use it notices nothing else', async () => {
    const { site } = await rig.startScene();
    const watch = `<script>
      window.seen = [];
      for (const type of ['message', 'click']) addEventListener(type, (event) => seen.push(event.data ?? type));
      class BluetoothDevice {}
      const Bluetooth = 'the page may use these names';
    </script>`;
    const child = await site(`<script>parent.postMessage('hello', '*')</script>`, { host: 'two.test' });
    const url = await site(`${watch}<iframe src="${child}"></iframe>`);
    const globals = () => Reflect.ownKeys(window).map(String);
    await rig.tab.goto(url);
    await rig.tab.poll(() => seen).toEqual(['hello']);
    await rig.tab.onClick(() => undefined);
    expect(await rig.tab.run(() => [seen, faults, logged])).toEqual([['hello', 'click'], [], []]);

    await rig.tab.goto(url);
    const withIt = await rig.tab.run(globals);
    await switchOff(rig, url);
    await expect
      .poll(async () => (await rig.tab.goto(url), rig.tab.run(() => 'bluetooth' in navigator)))
      .toBe(false);
    const without = await rig.tab.run(globals);
    await switchOn(rig, url);
    const added = withIt.filter((name) => !without.includes(name));
    expect(added).toContain('BluetoothUUID');
    expect(added.filter((name) => !/^(Bluetooth|ValueEvent$)/.test(name))).toEqual([]);
  });

  it('a site that is switched off has none, and its neighbours on other ports and hosts keep theirs', async () => {
    const { site } = await rig.startScene();
    const [off, otherPort] = [await site(FIRST_SCRIPT), await site(FIRST_SCRIPT)];
    await switchOff(rig, off);
    await pollFirst(rig.tab, off).toBe('none');
    const inFrame = async (srcdoc) => (await addFrame('', { srcdoc })).contentWindow.first;
    expect(await rig.tab.run(inFrame, FIRST_SCRIPT)).toBe('none');
    for (const url of [otherPort, off.replace('one.test', 'two.test')]) {
      await rig.tab.goto(url);
      expect(await rig.tab.run(() => first), url).toBe('gattway');
    }
    await switchOn(rig, off);
    await pollFirst(rig.tab, off).toBe('gattway');
  });
}
