// Plays the user in the extension's window, with real clicks, as page/dialog-user.js does in a page's dialogs.
import { setTimeout as sleep } from 'node:timers/promises';
import { isOwn } from '../support/extension-browsers.ts';
import { pick, runIn } from '../support/extension-user.ts';

const PAUSE_MS = 60;

/** Runs in the window. */
function readDialog() {
  const root = document.querySelector('gattway-dialog')?.shadowRoot;
  if (!root) return { devices: [] };
  return {
    isScan: [...root.querySelectorAll('button')].some((each) => each.textContent === 'Allow'),
    hasProblem: Boolean(root.querySelector('.problem')),
    devices: [...root.querySelectorAll('[role=option]')].map((row) => ({
      id: row.id,
      name: row.querySelector('.name').textContent,
    })),
  };
}

/** Runs in the test's page, and gives whether a test listens. */
function offer(prompt) {
  const listeners = [...(window.runner?.user.listeners ?? [])];
  for (const listener of listeners) listener(prompt);
  return listeners.length > 0;
}

export function attendPrompts(browser, tab, radio) {
  /** The one prompt that has been left to a test. */
  let offered;
  let isStopped = false;

  async function choose(page, { name }) {
    await pick(page, name);
    await pick(page, 'Connect');
  }

  async function attend(page) {
    const { isScan, hasProblem, devices } = await runIn(page, readDialog);
    if (isScan) return pick(page, 'Allow');
    if (hasProblem) return pick(page, 'Cancel');
    if (devices.length === 0) return radio.commands.showPeripherals();
    offered = { page, devices };
    if (!(await runIn(tab, offer, { prompt: 'prompt', devices }))) await choose(page, devices[0]);
  }

  const attending = (async () => {
    for (; !isStopped; await sleep(PAUSE_MS)) {
      for (const { url, page } of await browser.pages()) {
        // A window can close at any moment. One that is not answered fails its test.
        if (isOwn(url, '/prompt.html') && page !== offered?.page) await attend(page).catch(() => {});
      }
    }
  })();

  return {
    answer({ accept, device }) {
      const { page, devices } = offered;
      return accept
        ? choose(
            page,
            devices.find(({ id }) => id === device),
          )
        : pick(page, 'Cancel');
    },
    stop() {
      isStopped = true;
      return attending;
    },
  };
}
