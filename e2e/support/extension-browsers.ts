// Chromium and Firefox with the built extension. A launch gives:
//   options         the options page, which the extension opens as it is installed. Keep it open.
//   openPage()      a new tab, in front
//   pages()         every tab and window, as {url, page}, oldest first
//   findPage(path)  waits for the newest of the extension's pages with this path
//   version, stopBackground(), quit()
// A page has goto, run, clickAt and press as in browsers.ts, and these. Its `run` never activates it.
//   type(text), focus(), close(), resize(width, height), screenshot() for a PNG's bytes
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright';
import { findFirefox, INSECURE_HOST } from './browsers.ts';
import { findChromium } from './chromium.ts';
import { startFirefox } from './firefox.ts';
import { until } from './until.ts';
import { pageMethods, START_MS, startGroup } from './webdriver.ts';

export const EXTENSION = fileURLToPath(new URL('../../dist/extension', import.meta.url));

/** Names for loopback. */
export const SITE_HOSTS = ['one.test', 'two.test', 'three.test'];
export const GATEWAY_HOST = 'gateway.test';
const HOSTS = [...SITE_HOSTS, GATEWAY_HOST, INSECURE_HOST];

/** Whether an address is that of this file of the extension. */
export const isOwn = (url, path) => /^(chrome|moz)-extension:/.test(url) && new URL(url).pathname === path;

/**
 * With `hasNative`, Chromium has a Web Bluetooth of its own, which on Linux takes a flag. With `isDetachable`, it has
 * `detach()`, after which it runs on with no debugger. Firefox's driver never attaches to a background.
 */
export async function launchWithExtension(engine, { hasNative = false, isDetachable = false } = {}) {
  const browser = await (engine === 'firefox' ? launchFirefox() : launchChromium(hasNative, isDetachable));
  const newest = async (path) => (await browser.pages()).findLast(({ url }) => isOwn(url, path))?.page;
  const findPage = (path, deadlineMs) =>
    until(`the extension to open ${path}`, () => newest(path), deadlineMs);
  // Firefox's driver does not navigate to an extension's pages.
  const options = await findPage('/options.html', START_MS).catch(quitting(browser));
  return { stopBackground: () => reloadBackground(options), ...browser, findPage, options };
}

/** Firefox's driver cannot stop a background. A reload also ends its ports and sockets, and loses its memory. */
async function reloadBackground(options) {
  const inBackground = (action) =>
    options.run(`chrome.runtime.getBackgroundPage().then((page) => ${action})`);
  await inBackground('(page.isOld = true) && page.location.reload()');
  const isBack = () =>
    inBackground("!page.isOld && page.document.readyState === 'complete'").catch(() => false);
  await until('the background to load', isBack);
}

const quitting = (browser) => (error) => browser.quit().then(() => Promise.reject(error));

async function startAttached(args) {
  const options = { executablePath: findChromium(), ignoreHTTPSErrors: true, viewport: null, args };
  const context = await chromium.launchPersistentContext('', options);
  return { context, quit: () => context.close() };
}

/** Playwright cannot let go of a browser that it has launched itself. */
async function startDetachable(args) {
  const profile = await mkdtemp(join(tmpdir(), 'gattway-chromium-'));
  const own = [
    '--headless',
    '--no-sandbox',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--remote-debugging-port=0',
    `--user-data-dir=${profile}`,
  ];
  const { stop, orStop } = startGroup(findChromium(), [...args, ...own, 'about:blank'], { stdio: 'ignore' });
  const readPort = () =>
    readFile(join(profile, 'DevToolsActivePort'), 'utf8').then(parseInt, () => undefined);
  const port = await orStop(until('Chromium to start', readPort, START_MS));
  const browser = await orStop(chromium.connectOverCDP(`http://127.0.0.1:${port}`));
  return {
    context: browser.contexts()[0],
    detach: () => browser.close(),
    async quit() {
      await stop();
      await rm(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

async function launchChromium(hasNative, isDetachable) {
  const { context, detach, quit } = await (isDetachable ? startDetachable : startAttached)([
    '--disable-gpu',
    '--disable-quic',
    `--${hasNative ? 'enable' : 'disable'}-blink-features=WebBluetooth`,
    `--load-extension=${EXTENSION}`,
    `--disable-extensions-except=${EXTENSION}`,
    `--host-resolver-rules=${HOSTS.map((host) => `MAP ${host} 127.0.0.1`).join()}`,
  ]);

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
    context,
    version: context.browser().version(),
    openPage: async () => driverOf(await context.newPage()),
    pages: async () => context.pages().map((page) => ({ url: page.url(), page: driverOf(page) })),
    async stopBackground() {
      const session = await context.newCDPSession(
        context.pages().find((page) => isOwn(page.url(), '/options.html')),
      );
      await session.send('ServiceWorker.enable');
      await session.send('ServiceWorker.stopAllWorkers');
      await session.detach();
    },
    detach,
    quit,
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
