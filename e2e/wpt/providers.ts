// The two ways in which a page gets `navigator.bluetooth`. Each gives the version, goto, clickAt and quit of
// browsers.ts, and:
//   setUp(gateway)  resolves with the markup that every page begins with
//   user            the script in page/ that answers prompts
//   commands        any more that a page may call
import { ENGINES } from '../support/browsers.ts';
import { launchWithExtension } from '../support/extension-browsers.ts';
import { saveGateway } from '../support/extension-user.ts';
import { attendPrompts } from './prompt-user.ts';

const createToken = async ({ admin }, options) =>
  (await admin.tokens.create({ tenant: 'wpt', subject: 'wpt', scan: true, ...options })).token;

export async function launchWithTag(engine) {
  const browser = await ENGINES[engine].launch();
  return {
    ...browser,
    user: 'dialog-user',
    async setUp(gateway) {
      const token = await createToken(gateway);
      return `<script src="${gateway.url}/gattway.js" data-token="${token}" data-mode="always"></script>`;
    },
  };
}

export async function launchWithoutTag(engine, radio) {
  const browser = await launchWithExtension(engine);
  const tab = await browser.openPage();
  const user = attendPrompts(browser, tab, radio);
  return {
    version: browser.version,
    user: 'prompt-user',
    commands: { answerPrompt: user.answer },
    async setUp(gateway) {
      const state = await saveGateway(
        browser.options,
        gateway.url,
        await createToken(gateway, { extension: true }),
      );
      if (!state.includes('Connected')) throw new Error(`The extension did not connect. ${state}`);
      await tab.focus();
      return '';
    },
    goto: tab.goto,
    clickAt: (x, y) => tab.focus().then(() => tab.clickAt(x, y)),
    quit: () => user.stop().then(browser.quit),
  };
}
