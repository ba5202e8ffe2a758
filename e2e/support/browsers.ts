// One driver for three engines. Each launch gives a browser with one tab, and these methods:
//   goto(url)       waits for the load event
//   run(source)     resolves with the JSON value of an expression, awaited in the page
//   clickAt(x, y)   a real click, which activates the page
//   scrollAt(x, y)  turns the wheel
//   press(key)      a character, Enter, Escape, ArrowDown, PageUp or PageDown
//   closeTab()      and goes on in a new one
//   quit()
import { findOnPath, launchChromium } from './chromium.ts';
import { launchFirefox } from './firefox.ts';
import { launchWebKit } from './webkit.ts';

/** A name for loopback that browsers do not count as secure. */
export const INSECURE_HOST = 'insecure.test';

export const findFirefox = () => process.env.GATTWAY_FIREFOX ?? findOnPath(['firefox-esr', 'firefox']);

export const ENGINES = {
  chromium: {
    missing: () => undefined,
    launch: driveChromium,
  },
  firefox: {
    missing: () => (findFirefox() ? undefined : 'Firefox is not on PATH, nor named by GATTWAY_FIREFOX'),
    launch: () => launchFirefox(findFirefox(), INSECURE_HOST),
  },
  webkit: {
    missing: () =>
      findOnPath(['WebKitWebDriver']) && findOnPath(['xvfb-run'])
        ? undefined
        : 'WebKitWebDriver and xvfb-run are not both on PATH',
    launch: () => launchWebKit(INSECURE_HOST),
  },
};

async function driveChromium() {
  // With its own Web Bluetooth, as most users have it. On Linux that takes a flag.
  const browser = await launchChromium([
    '--enable-features=WebBluetooth',
    `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1`,
  ]);
  const context = await browser.newContext({ ignoreHTTPSErrors: true, hasTouch: true });
  let page = await context.newPage();
  return {
    version: browser.version(),
    goto: (url) => page.goto(url),
    run: (source) => page.evaluate(source),
    clickAt: (x, y) => page.mouse.click(x, y),
    scrollAt: (x, y) => page.mouse.move(x, y).then(() => page.mouse.wheel(0, 100)),
    // These two are Chromium's alone.
    preferColors: (colorScheme) => page.emulateMedia({ colorScheme }),
    tapAt: (x, y) => page.touchscreen.tap(x, y),
    press: (key) => page.keyboard.press(key),
    async closeTab() {
      const closing = page;
      page = await context.newPage();
      await closing.close();
    },
    quit: () => browser.close(),
  };
}
