/* global BluetoothUUID, faults, level, logged, outcome, requestLamp */
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { selfSigned } from '../../fixtures/certificate.ts';
import { WEB_ROOT } from '../../fixtures/stack.ts';
import { insecurely, scriptFile, startScene } from './scene.ts';

const BLOCK_STORAGE = `<script>
  for (const name of ['localStorage', 'sessionStorage'])
    Object.defineProperty(window, name, { get() { throw new DOMException('Access is denied.', 'SecurityError'); } });
</script>`;

export function testScriptTag(tab) {
  const ownCopy = () => ({ '/gattway.js': scriptFile(join(WEB_ROOT, 'gattway.js')) });

  async function expectToWork() {
    await tab.connectLamp();
    expect(await tab.run(async () => (await level.readValue()).getUint8(0))).toBe(7);
    expect(await tab.run(() => faults)).toEqual([]);
  }

  it('works, with its styles, under a strict Content Security Policy with Trusted Types', async () => {
    const { site, tag, stack, relay } = await startScene();
    const policy =
      `default-src 'none'; script-src 'self' ${stack.url}; connect-src ${relay.url.replace('http', 'ws')}; ` +
      "img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'";
    await tab.goto(await site(tag(), { headers: { 'content-security-policy': policy } }));
    await tab.onClick(() => outcome(requestLamp));
    await tab.poll(() => getComputedStyle(window.inDialog('dialog')[0]).width).toBe('440px');
    await tab.pick('Cancel');
    await expectToWork();
  });

  it('installs on plain http only when allowed, and otherwise says why', async () => {
    const { site, tag } = await startScene();
    await tab.goto(insecurely(await site()));
    expect(await tab.run(() => [isSecureContext, 'bluetooth' in navigator])).toEqual([false, false]);
    expect(await tab.run(() => BluetoothUUID.getService('heart_rate'))).toMatch(/^0000180d/);
    expect(await tab.run(() => logged)).toEqual([expect.stringContaining('data-allow-insecure')]);
    await tab.onClick(() => outcome(requestLamp));
    await tab.pollDialogText().toContain('this page is not secure');
    await tab.pick('Close');
    await tab.onClick(() => outcome(requestLamp));
    expect(await tab.run(() => window.inDialog('dialog').length)).toBe(0);

    await tab.goto(insecurely(await site(tag({ 'allow-insecure': '' }))));
    await expectToWork();
  });

  it('takes a token out of the address, and works with storage blocked', async () => {
    const { site, tag, token } = await startScene();
    const url = await site(BLOCK_STORAGE + tag({ token: undefined, 'token-from': 'fragment' }));
    await tab.goto(`${url}/#tab=2&gattway=${token}`);
    expect(await tab.run(() => location.hash)).toBe('#tab=2');
    await expectToWork();
  });

  it('opens no socket until it is used, and keeps the first of two copies', async () => {
    const { site, tag, relay } = await startScene();
    await tab.goto(
      await site(`${tag()}<script>first = navigator.bluetooth</script>${tag({ token: 'other' })}`),
    );
    expect(await tab.run(() => window.first === navigator.bluetooth)).toBe(true);
    expect(await tab.run(() => logged)).toEqual([expect.stringContaining('already installed')]);
    expect(relay.bytes.up).toBe(0);
    await expectToWork();
  });

  it('by default installs only where the browser has no Web Bluetooth of its own', async () => {
    const { site, tag } = await startScene();
    await tab.goto(await site(`<script>native = navigator.bluetooth</script>${tag({ mode: undefined })}`));
    if (tab.engine !== 'chromium') return expectToWork();
    expect(await tab.run(() => String(window.native.requestDevice))).toContain('[native code]');
    expect(await tab.run(() => navigator.bluetooth === window.native)).toBe(true);
    expect(await tab.run(() => window.native instanceof window.Bluetooth)).toBe(true);
    expect(await tab.run(() => logged)).toEqual([expect.stringContaining('data-mode="always"')]);
  });

  const ASK_EARLY = '<script>early = navigator.bluetooth; available = early.getAvailability()</script>';

  it('in auto mode uses the gateway where the browser has no adapter, even for the first calls', async () => {
    const { site, tag } = await startScene();
    await tab.goto(await site(tag({ mode: 'auto' }) + ASK_EARLY + tag({ mode: 'auto', token: 'other' })));
    expect(await tab.run(() => window.available)).toBe(true);
    await expectToWork();
    await tab.onClick(() =>
      window.early.requestDevice({ acceptAllDevices: true }).then((it) => it === window.device),
    );
    expect(await tab.choose('Lamp')).toBe(true);
  });

  if (tab.engine === 'chromium') {
    it('explains a refusal of Local Network Access', async () => {
      const { site, tag, relay } = await startScene();
      const headers = { 'content-security-policy': 'treat-as-public-address' };
      await tab.goto(await site(tag({ src: '/gattway.js' }), { routes: ownCopy(), headers }));
      await tab.onClick(() => outcome(requestLamp));
      await tab.pollDialogText().toContain('access to the local network');
      expect(relay.bytes.up).toBe(0);
    });
  }

  it('takes a data-gateway without a scheme', async () => {
    const { site, tag, relay } = await startScene();
    await tab.goto(await site(tag({ gateway: new URL(relay.url).host })));
    await expectToWork();
  });

  it("fetches data-token-url with the page's cookies", async () => {
    const { site, tag, token } = await startScene();
    const routes = { '/token': ({ headers }) => (headers.cookie?.includes('user=ada') ? token : undefined) };
    const headers = { 'set-cookie': 'user=ada; HttpOnly' };
    await tab.goto(await site(tag({ token: undefined, 'token-url': '/token' }), { routes, headers }));
    await expectToWork();
  });

  it("a tag's onerror can explain a script that is blocked as mixed content", async () => {
    const { site, tag, stack } = await startScene();
    const blocked = tag({ src: `${insecurely(stack.url)}/gattway.js` }).replace(
      '>',
      ' onerror="told = true">',
    );
    await tab.goto(await site(blocked, { tls: selfSigned() }));
    await tab.poll(() => window.told).toBe(true);
  });

  it('explains why an https page cannot use a ws:// gateway', async () => {
    const { site, tag, relay } = await startScene();
    const gateway = insecurely(relay.url).replace('http', 'ws');
    await tab.goto(
      await site(tag({ src: '/gattway.js', gateway }), { routes: ownCopy(), tls: selfSigned() }),
    );
    await tab.onClick(() => outcome(requestLamp));
    await tab.pollDialogText().toContain('Browsers block ws:// from an https page');
    await tab.pick('Cancel');
    expect(await tab.result()).toMatch(/^NetworkError: .*wss:\/\//);
    expect(relay.bytes.up).toBe(0);
  });
}
