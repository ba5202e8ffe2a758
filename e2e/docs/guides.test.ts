import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startSite } from '../../fixtures/site.ts';
import { freePort } from '../cluster/daemon.ts';
import { CHECKOUT } from '../install/shell.ts';
import { choose } from '../support/chooser.ts';
import { findChromium, launchChromium } from '../support/chromium.ts';
import { createReader, fill, openGuide } from './guide.ts';

const MONITOR = 'Heart Rate Monitor';
const LISTENING = /^Listening on (\S+)\n[^]*Ctrl-C/m;

/** The pages that the examples of testing.md are written for. */
const LAMP_PAGE = `<button>Switch on</button><output></output><script>
  const show = (text) => (document.querySelector('output').value = text);
  document.querySelector('button').onclick = async () => {
    const device = await navigator.bluetooth.requestDevice({ filters: [{ services: [0xffa0] }] });
    device.ongattserverdisconnected = () => show('Disconnected');
    const service = await (await device.gatt.connect()).getPrimaryService(0xffa0);
    const brightness = await service.getCharacteristic(0xffa1);
    brightness.oncharacteristicvaluechanged = () => show('Brightness: ' + brightness.value.getUint8(0));
    await brightness.startNotifications();
    await brightness.writeValue(Uint8Array.of(100));
  };
</script>`;

async function readBattery() {
  const options = { filters: [{ services: ['heart_rate'] }], optionalServices: ['battery_service'] };
  const device = await navigator.bluetooth.requestDevice(options);
  const service = await (await device.gatt.connect()).getPrimaryService('battery_service');
  const level = await (await service.getCharacteristic('battery_level')).readValue();
  return `${device.name}: ${level.getUint8(0)} %`;
}

let browser;
// This Chromium has Web Bluetooth of its own, so a tag must also have the right mode.
beforeAll(async () => void (browser = await launchChromium(['--enable-features=WebBluetooth'])));
afterAll(() => browser.close());

async function open(url) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  await page.goto(url);
  return page;
}

describe('a reader who follows', { timeout: 120_000 }, () => {
  it('getting-started.md plots a pulse, and then shares devices', async () => {
    const guide = openGuide('getting-started.md', {
      'Install Gattway on a Pi': '`npm pack` builds in the checkout. test:install runs it in a fresh clone.',
      'Install Gattway on a Pi 2': 'It needs root and apt. test:install and test:linux install the tarball.',
    });
    const reader = createReader();
    const demo = createReader().start(guide.take('Read a simulated device'), CHECKOUT);
    const share = reader.start(guide.take('Read a real device from a phone'));
    let page = await open(await demo.printed(new RegExp(`${guide.quote('Heart rate')}\\W+(http\\S+)\\n`)));
    await page.getByRole('button', { name: guide.quote('Choose a monitor') }).click();
    await choose(page, guide.quote(MONITOR));
    await expect.poll(() => page.getAttribute('#trace', 'points')).toMatch(/\d \d/);
    await demo.stop();

    const earlier = new URL(await share.printed(/(\S+#gattway=\S+)\n/));
    page = await open(earlier.href);
    await page.getByText('HMSoft').waitFor();
    await share.stop();

    const less = reader.start(guide.take('Read a real device from a phone 2'));
    const later = new URL(await less.printed(/(\S+#gattway=\S+)\n/));
    page = await open(later.href);
    await page.getByText(MONITOR).waitFor();
    expect(await page.getByText('HMSoft').count()).toBe(0);
    page = await open(later.origin + earlier.pathname + earlier.hash);
    await page.getByText(/revoked/).waitFor();
    guide.expectEveryBlockRunOrListed();
  });

  it('your-page.md reads a device with a first token, and then with tokens from the endpoint', async () => {
    const guide = openGuide('your-page.md', {
      'Give the gateway an https address':
        'cloudflared would put the gateway on the internet. e2e/cli/tunnel.test.ts runs a stand-in.',
    });
    const reader = createReader();
    const gateway = { 'https://GATEWAY': await reader.start('gattway share').printed(LISTENING) };
    async function connect(url) {
      const page = await open(url);
      await page.getByRole('button', { name: 'Connect' }).click();
      return page;
    }
    async function expectPulse(page) {
      await choose(page, MONITOR);
      await expect.poll(() => page.textContent('output')).toMatch(/^[1-9]\d+ bpm$/);
    }

    const routes = {};
    const site = await startSite(routes);
    const token = await reader.run(guide.take('Make a first token', { 'https://app.example.com': site }));
    routes['/'] = guide.take('Add the tag', { ...gateway, TOKEN: token.split('\n').at(-1) });
    await expectPulse(await connect(site));
    await (await connect(await startSite(routes))).getByText(guide.quote('Access was refused')).waitFor();
    const unfinished = await startSite({ '/': guide.take('Add the tag', gateway) });
    await (await connect(unfinished)).getByText(guide.quote('You have no access yet')).waitFor();

    const section = 'Serve tokens from your back end';
    const key = await reader.run(guide.take(section));
    reader.save('index.html', routes['/'].replace(/<script src.*\n/, guide.take(`${section} 2`, gateway)));
    async function serve(edits, apiKey = key) {
      const port = { 3000: await freePort() };
      reader.save('server.mjs', fill(guide.take(`${section} 3`, port), edits));
      const command = guide.take(`${section} 4`, { ...port, ...gateway, YOUR_KEY: apiKey });
      return reader.start(command).printed(/^Open (\S+)\n/);
    }
    async function ask(origin) {
      const answer = await fetch(`${origin.replace('localhost', '127.0.0.1')}/gattway-token`);
      expect(answer.headers.get('cache-control')).toBe('no-store');
      return [answer.status, await answer.text()];
    }

    const asCopied = await serve({});
    expect(await ask(asCopied)).toEqual([401, 'Sign in first.']);
    await (await connect(asCopied)).getByText(guide.quote('You have no access yet')).waitFor();

    const trial = { 'return undefined': "return 'me'" };
    const signedIn = await serve(trial);
    await expectPulse(await connect(signedIn));
    const [, jwt] = await ask(signedIn);
    const claims = JSON.parse(Buffer.from(jwt.split('.')[1], 'base64url'));
    expect(claims).toMatchObject({ sub: 'me', origins: [signedIn] });

    const withWrongKey = await serve(trial, 'YOUR_KEY');
    expect(await ask(withWrongKey)).toEqual([502, 'Could not get a token.']);
    await (await connect(withWrongKey)).getByText(guide.quote('The gateway is unavailable')).waitFor();
    guide.expectEveryBlockRunOrListed();
  });

  it('testing.md drives a device under Playwright, and reads a clone without its runner', async () => {
    const guide = openGuide('testing.md', {
      'Write a first test': 'e2e/install/playwright.ts runs it against the installed package.',
    });
    const reader = createReader();
    const gateway = reader.start('gattway share');
    const baseURL = await startSite({ '/': LAMP_PAGE });
    const use = { baseURL, launchOptions: { executablePath: findChromium() } };
    // Playwright would compile Gattway, since the symbolic link leads out of node_modules.
    const config = { use, build: { external: ['**/dist/**'] }, timeout: 60_000, expect: { timeout: 20_000 } };
    reader.save('playwright.config.mjs', `export default ${JSON.stringify(config)};`);
    reader.save('lamp.spec.mjs', guide.take('Drive the device'));
    const tested = reader.run(guide.take('Write a first test 2'));

    await gateway.printed(LISTENING);
    const [list, clone] = guide
      .take('Clone a real device')
      .trim()
      .split(/\n(.*)/s);
    const row = (await reader.run(list)).split('\n').find((line) => line.includes(MONITOR));
    await reader.run(fill(clone, { ADDRESS: /(\w\w:){5}\w\w/.exec(row)[0] }));
    expect(await tested).toContain('1 passed');

    const steps = `await page.goto('${baseURL}'); console.log(await page.evaluate(${readBattery}));`;
    reader.save(
      'run.mjs',
      `import { chromium } from '${import.meta.resolve('playwright')}';
      const browser = await chromium.launch(${JSON.stringify(use.launchOptions)});
      const page = await browser.newPage();
      ${guide.take('Use another test runner', { '// Your test goes here.': steps })}
      await browser.close();`,
    );
    expect(await reader.run('node run.mjs')).toMatch(/^Heart Rate Monitor: [1-9]\d* %$/);
    guide.expectEveryBlockRunOrListed();
  });
});
