import { afterAll, afterEach, beforeAll } from 'vitest';
import { selfSigned } from '../../fixtures/certificate.ts';
import { startScene } from '../engines/scene.ts';
import { GATEWAY_HOST, launchWithExtension, SITE_HOSTS } from '../support/extension-browsers.ts';
import { SiteTab, View } from './tab.ts';

/** A page that runs no script of its own, and can reach nothing. */
export const STRICT_HEADERS = {
  'content-security-policy': "default-src 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
};

/** The same server under a name that browsers do not count as secure, like a gateway on a LAN. */
export const onLan = (url) => url.replace('127.0.0.1', GATEWAY_HOST);

/** One browser with the extension, for all tests of a file. The tabs that a test opens are closed after it. */
export function useRig(engine, launchOptions) {
  const tls = selfSigned();
  let pagesAtRest;

  const rig = {
    engine,
    /** See extension-browsers.ts. */
    browser: undefined,
    /** The tab that every test starts with. */
    tab: undefined,

    async openTab(url) {
      const tab = new SiteTab(engine, rig.browser, await rig.browser.openPage());
      if (url) await tab.goto(url);
      return tab;
    },

    /** Brings the options page to the front. */
    async options() {
      await rig.browser.options.focus();
      return new View(engine, rig.browser.options);
    },

    /** Saves a gateway in the options, and waits until they show this state. */
    async setGateway(url, token, state = 'Connected') {
      const options = await rig.options();
      await options.fill('Gateway address', url);
      await options.fill('Token', token);
      await options.pick('Save');
      await options.pollText().toContain('Saved.');
      await options.pollText('#state').toMatch(state);
      await rig.tab.page.focus();
    },

    /**
     * The scene of the engines' tests, with its gateway saved in the options. Its sites are https, each on a port
     * of its own under `host`, and have no tag unless they are given one.
     */
    async startScene({ token, ...options } = {}) {
      const scene = await startScene({ ...options, token: { extension: true, ...token } });
      await rig.setGateway(onLan(scene.relay.url), scene.token);
      const site = async (head = '', { host = SITE_HOSTS[0], ...rest } = {}) =>
        (await scene.site(head, { tls, ...rest })).replace('127.0.0.1', host);
      return { ...scene, site };
    },

    /** A scene, with its plainest page open in the tab. */
    async openScene(options) {
      const scene = await rig.startScene(options);
      const url = await scene.site();
      await rig.tab.goto(url);
      return { ...scene, url };
    },
  };

  beforeAll(async () => {
    rig.browser = await launchWithExtension(engine, launchOptions);
    rig.tab = await rig.openTab();
    pagesAtRest = (await rig.browser.pages()).map(({ page }) => page);
  });

  afterEach(async () => {
    const pages = (await rig.browser.pages()).map(({ page }) => page);
    // A prompt may close by itself meanwhile.
    for (const page of pages.filter((each) => !pagesAtRest.includes(each)))
      await page.close().catch(() => {});
    await rig.tab.page.goto('about:blank');
    await rig.tab.page.focus();
  });

  afterAll(() => rig.browser?.quit());
  return rig;
}
