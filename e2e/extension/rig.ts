import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { selfSigned } from '../../fixtures/certificate.ts';
import { servePage, startScene } from '../engines/scene.ts';
import { GATEWAY_HOST, launchWithExtension, SITE_HOSTS } from '../support/extension-browsers.ts';
import { saveGateway } from '../support/extension-user.ts';
import { forgetSites } from './switches.ts';
import { SiteTab, View } from './tab.ts';

/** A page that runs no script of its own, and can reach nothing. */
export const STRICT_HEADERS = {
  'content-security-policy': "default-src 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
};

/** The same server under a name that browsers do not count as secure, like a gateway on a LAN. */
export const onLan = (url) => url.replace('127.0.0.1', GATEWAY_HOST);

/** One browser with the extension, for all tests of a file. A test's tabs and sites are gone after it. */
export function useRig(engine, launchOptions) {
  const tls = selfSigned();
  let pagesAtRest;

  const rig = {
    engine,
    /** See extension-browsers.ts. */
    browser: undefined,
    /** The tab that every test starts with. It is a new one, since a tab may ask for prompts only so often. */
    tab: new SiteTab(engine),

    async openTab(url) {
      const tab = await new SiteTab(engine).open(rig.browser);
      if (url) await tab.goto(url);
      return tab;
    },

    /** Brings the options page to the front. */
    async options() {
      await rig.browser.options.focus();
      return new View(engine, rig.browser.options);
    },

    /** Saves a gateway in the options, and expects them to show this state. */
    async setGateway(url, token, state = 'Connected') {
      expect(await saveGateway(rig.browser.options, url, token)).toMatch(state);
      await rig.tab.page.focus();
    },

    /** Serves an https page with this in its head, on a port of its own under `host`. */
    site: async (head = '', { host = SITE_HOSTS[0], ...rest } = {}) =>
      (await servePage(head, { tls, ...rest })).replace('127.0.0.1', host),

    /** The scene of the engines' tests, with its gateway saved in the options, and with sites that have no tag. */
    async startScene({ token, ...options } = {}) {
      const scene = await startScene({ ...options, token: { extension: true, ...token } });
      await rig.setGateway(onLan(scene.relay.url), scene.token);
      return { ...scene, site: rig.site };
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
    pagesAtRest = (await rig.browser.pages()).map(({ page }) => page);
  });

  beforeEach(async () => void (await rig.tab.open(rig.browser)));

  afterEach(async () => {
    const pages = (await rig.browser.pages()).map(({ page }) => page);
    // A prompt may close by itself meanwhile.
    for (const page of pages.filter((each) => !pagesAtRest.includes(each)))
      await page.close().catch(() => {});
    await forgetSites(rig);
  });

  afterAll(() => rig.browser?.quit());
  return rig;
}
