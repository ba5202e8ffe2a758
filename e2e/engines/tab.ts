/* global inDialog */
import { expect } from 'vitest';
import { ENGINES } from '../support/browsers.ts';

/** What a user does with a page that has loaded page.js. */
export class Tab {
  #browser;

  constructor(engine) {
    this.engine = engine;
  }

  /** Acts through this driver from now on. */
  drive(browser) {
    this.#browser = browser;
    return this;
  }

  async launch() {
    this.drive(await ENGINES[this.engine].launch());
  }

  quit = () => this.#browser?.quit();
  goto = (url) => this.#browser.goto(url);
  close = () => this.#browser.closeTab();
  preferColors = (scheme) => this.#browser.preferColors(scheme);

  /** Runs a function in the page. Arguments and result are JSON. */
  run(action, ...args) {
    return this.#browser.run(`(${action})(...${JSON.stringify(args)})`);
  }

  poll(action, ...args) {
    return expect.poll(() => this.run(action, ...args), { interval: 30 });
  }

  async press(...keys) {
    for (const key of keys) await this.#browser.press(key);
  }

  /** Runs a function from a click on the page's button. `result()` awaits what it returns. */
  async onClick(action, ...args) {
    await this.#browser.run(`void (window.action = () => (${action})(...${JSON.stringify(args)}))`);
    await this.#browser.clickAt(...(await this.run(() => window.centreOf(document.querySelector('#act')))));
    await this.poll(() => window.action === undefined).toBe(true);
  }

  result() {
    return this.run(() => window.result);
  }

  /** The names of the devices that the chooser lists. */
  pollOptions() {
    return this.poll(() => inDialog('.name').map((name) => name.textContent));
  }

  pollDialogText() {
    return this.poll(() => inDialog('dialog')[0]?.innerText);
  }

  /** Clicks, or taps, the dialog's option or button with this name. */
  async pick(name, gesture = 'clickAt') {
    const locate = (name) => {
      const found = inDialog('.name, button').find((each) => each.textContent === name);
      return found && window.centreOf(found);
    };
    let point;
    await expect.poll(async () => (point = await this.run(locate, name)), { interval: 30 }).toBeTruthy();
    await this.#browser[gesture](...point);
  }

  async choose(name) {
    await this.pick(name);
    await this.pick('Connect');
    return this.result();
  }

  /** Chooses and connects to the lamp, which leaves `device` and `level` in the page. */
  async connectLamp(name = 'Lamp') {
    await this.onClick(() => window.requestLamp().then(window.connect));
    expect(await this.choose(name)).toBe('connected');
  }
}
