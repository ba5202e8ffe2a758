// Chromium and Firefox with the built extension. A launch gives:
//   options         the options page, which the extension opens as it is installed. Keep it open.
//   openPage()      a new tab, in front
//   pages()         every tab and window, as {url, page}, oldest first
//   findPage(path)  waits for the newest of the extension's pages with this path
//   version, quit()
// A page has goto, run, clickAt and press as in browsers.ts, and these. Its `run` never activates it.
//   type(text), focus(), close(), resize(width, height), screenshot() for a PNG's bytes
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright';
import { findFirefox, INSECURE_HOST } from './browsers.ts';
import { findChromium } from './chromium.ts';
import { startFirefox } from './firefox.ts';
import { until } from './until.ts';
import { pageMethods, START_MS } from './webdriver.ts';

export const EXTENSION = fileURLToPath(new URL('../../dist/extension', import.meta.url));

/** Names for loopback. */
export const SITE_HOSTS = ['one.test', 'two.test', 'three.test'];
export const GATEWAY_HOST = 'gateway.test';
const HOSTS = [...SITE_HOSTS, GATEWAY_HOST, INSECURE_HOST];

/** Whether an address is that of this file of the extension. */
export const isOwn = (url, path) => /^(chrome|moz)-extension:/.test(url) && new URL(url).pathname === path;

/** With `hasNative`, Chromium has a Web Bluetooth of its own, which on Linux takes a flag. */
export async function launchWithExtension(engine, { hasNative = false } = {}) {
  const browser = await (engine === 'firefox' ? launchFirefox() : launchChromium(hasNative));
  const newest = async (path) => (await browser.pages()).findLast(({ url }) => isOwn(url, path))?.page;
  const findPage = (path, deadlineMs) =>
    until(`the extension to open ${path}`, () => newest(path), deadlineMs);
  // Firefox's driver does not navigate to an extension's pages.
  const options = await findPage('/options.html', START_MS).catch(quitting(browser));
  return { ...browser, findPage, options };
}

const quitting = (browser) => (error) => browser.quit().then(() => Promise.reject(error));

async function launchChromium(hasNative) {
  const context = await chromium.launchPersistentContext('', {
    executablePath: findChromium(),
    ignoreHTTPSErrors: true,
    viewport: null,
    args: [
      '--disable-gpu',
      '--disable-quic',
      `--${hasNative ? 'enable' : 'disable'}-blink-features=WebBluetooth`,
      `--load-extension=${EXTENSION}`,
      `--disable-extensions-except=${EXTENSION}`,
      `--host-resolver-rules=${HOSTS.map((host) => `MAP ${host} 127.0.0.1`).join()}`,
    ],
  });

  const drivers = new WeakMap();
  function drive(page) {
    let session;
    // Playwright's own `evaluate` counts as a gesture.
    async function evaluate(expression) {
      session ??= context.newCDPSession(page);
      const outcome = await (await session).send('Runtime.evaluate', { expression, awaitPromise: true });
      if (outcome.exceptionDetails) throw new Error(outcome.exceptionDetails.exception.description);
      return outcome.result.value;
    }
    return {
      run: pageMethods(evaluate).run,
      goto: (url) => page.goto(url),
      clickAt: (x, y) => page.mouse.click(x, y),
      press: (key) => page.keyboard.press(key),
      type: (text) => page.keyboard.insertText(text),
      focus: () => page.bringToFront(),
      close: () => page.close(),
      resize: (width, height) => page.setViewportSize({ width, height }),
      screenshot: () => page.screenshot({ fullPage: true }),
    };
  }
  const driverOf = (page) => drivers.get(page) ?? drivers.set(page, drive(page)).get(page);

  return {
    version: context.browser().version(),
    openPage: async () => driverOf(await context.newPage()),
    pages: async () => context.pages().map((page) => ({ url: page.url(), page: driverOf(page) })),
    quit: () => context.close(),
  };
}

async function launchFirefox() {
  const { send, drive, version, quit } = await startFirefox(findFirefox(), HOSTS);
  const extensionData = { type: 'path', path: EXTENSION };
  await send('webExtension.install', { extensionData }).catch(quitting({ quit }));

  const drivers = new Map();
  function driverOf(context) {
    if (drivers.has(context)) return drivers.get(context);
    const driver = {
      ...drive(context),
      focus: () => send('browsingContext.activate', { context }),
      resize: (width, height) =>
        send('browsingContext.setViewport', { context, viewport: { width, height } }),
      async screenshot() {
        const { data } = await send('browsingContext.captureScreenshot', { context, origin: 'document' });
        return Buffer.from(data, 'base64');
      },
    };
    drivers.set(context, driver);
    return driver;
  }

  return {
    version,
    openPage: async () => driverOf((await send('browsingContext.create', { type: 'tab' })).context),
    async pages() {
      const { contexts } = await send('browsingContext.getTree', { maxDepth: 0 });
      return contexts.map(({ url, context }) => ({ url, page: driverOf(context) }));
    },
    quit,
  };
}
