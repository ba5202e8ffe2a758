import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { Tab } from '../engines/tab.ts';
import { isOwn } from '../support/extension-browsers.ts';
import { fill, locate, pick } from '../support/extension-user.ts';

const HELPERS = readFileSync(new URL('../engines/page.js', import.meta.url), 'utf8');
const PROMPT = '/prompt.html';

/** Gives a page the helpers of page.js, if its policy or its author has kept that file out. */
const addHelpers = (page) => page.run(`(() => { if (!window.centreOf) ${HELPERS} })()`);

/** A tab or window of any kind. */
export class View extends Tab {
  constructor(engine, page) {
    super(engine);
    this.drive(page);
  }

  drive(page) {
    this.page = page;
    return super.drive(page);
  }

  close = () => this.page.close();

  pollText(selector = 'body') {
    return this.poll((selector) => document.querySelector(selector)?.innerText, selector);
  }

  locate(name) {
    return locate(this.page, name);
  }

  pick(name) {
    return pick(this.page, name);
  }

  fill(name, text) {
    return fill(this.page, name, text);
  }
}

/** A site's tab. What `Tab` does in a page's dialog, this does in the extension's window. */
export class SiteTab extends View {
  #browser;

  async open(browser) {
    this.#browser = browser;
    return this.drive(await browser.openPage());
  }

  goto = async (url) => {
    await this.page.goto(url);
    await addHelpers(this.page);
  };

  /** The extension's window. It waits for one to open. */
  async prompt() {
    const prompt = new View(this.engine, await this.#browser.findPage(PROMPT));
    await prompt.poll(() => Boolean(document.querySelector('gattway-dialog'))).toBe(true);
    await addHelpers(prompt.page);
    return prompt;
  }

  /** How many of the extension's windows are open. */
  pollPrompts() {
    return expect.poll(
      async () => (await this.#browser.pages()).filter(({ url }) => isOwn(url, PROMPT)).length,
    );
  }

  pollOptions() {
    return this.#pollPrompt(() => window.inDialog('.name').map((name) => name.textContent));
  }

  pollDialogText() {
    return this.#pollPrompt(() => window.inDialog('dialog')[0]?.innerText);
  }

  #pollPrompt(action) {
    return expect.poll(async () => (await this.prompt()).run(action), { interval: 30 });
  }

  async pick(name) {
    await (await this.prompt()).pick(name);
  }

  /** Clicks a button that ends the prompt, and gives the page's result once the window has gone. */
  async answer(name) {
    const { page } = await this.prompt();
    await this.pick(name);
    await expect
      .poll(async () => (await this.#browser.pages()).some((each) => each.page === page))
      .toBe(false);
    await this.page.focus();
    return this.result();
  }

  async choose(name) {
    await this.pick(name);
    return this.answer('Connect');
  }
}
