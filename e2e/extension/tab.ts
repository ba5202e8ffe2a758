import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { Tab } from '../engines/tab.ts';
import { isOwn } from '../support/extension-browsers.ts';

const HELPERS = readFileSync(new URL('../engines/page.js', import.meta.url), 'utf8');
const PROMPT = '/prompt.html';

/** Gives a page the helpers of page.js, if its policy or its author has kept that file out. */
const addHelpers = (page) => page.run(`(() => { if (!window.centreOf) ${HELPERS} })()`);

/** A tab or window of any kind. Its controls are found by label or text, also inside a dialog. */
export class View extends Tab {
  constructor(engine, page) {
    super(engine);
    this.page = page;
    this.drive(page);
  }

  close = () => this.page.close();

  pollText(selector = 'body') {
    return this.poll((selector) => document.querySelector(selector)?.innerText, selector);
  }

  /** Waits until a control with this name is shown and enabled, and gives its centre. */
  async locate(name) {
    const find = (name) => {
      const roots = [
        document,
        ...[...document.querySelectorAll('*')].flatMap((each) => each.shadowRoot ?? []),
      ];
      const controls = roots.flatMap((root) => [
        ...root.querySelectorAll('.name, button, input, textarea, a, summary'),
      ]);
      const namesOf = (each) => [each.ariaLabel, each.labels?.[0]?.textContent, each.textContent];
      const found = controls.find(
        (each) => each.checkVisibility() && namesOf(each).some((text) => text?.trim() === name),
      );
      if (!found || found.closest(':disabled, [aria-disabled=true]')) return null;
      found.scrollIntoView({ block: 'nearest' });
      const { x, y, width, height } = found.getBoundingClientRect();
      return [x + width / 2, y + height / 2];
    };
    let point;
    await expect
      .poll(async () => (point = await this.run(find, name)), { interval: 30, message: `Finding "${name}"` })
      .toBeTruthy();
    return point;
  }

  async pick(name) {
    await this.page.clickAt(...(await this.locate(name)));
  }

  /** Clicks a field, and puts text in place of what it holds, all at once as a paste does. */
  async fill(name, text) {
    await this.pick(name);
    await this.run((text) => {
      document.activeElement.select();
      document.execCommand('insertText', false, text);
    }, text);
  }
}

/** A site's tab. What `Tab` does in a page's dialog, this does in the extension's window. */
export class SiteTab extends View {
  #browser;

  constructor(engine, browser, page) {
    super(engine, page);
    this.#browser = browser;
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
    const prompt = await this.prompt();
    const point = await prompt.locate(name);
    await prompt.page.clickAt(...point).catch(async (error) => {
      // The click may close the window before the driver hears that it is done.
      if (await prompt.run(() => true).catch(() => false)) throw error;
    });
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
