import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from './chromium.ts';

/** A name for loopback that the browser does not count as secure, like a gateway on a LAN. */
export const LAN_HOST = 'gateway.test';

/**
 * A Chromium for this file. The function opens a URL in a profile of its own, and fails the test if any page
 * there throws or breaks its Content Security Policy.
 */
export function useBrowser() {
  let browser;
  beforeAll(
    async () => void (browser = await launchChromium([`--host-resolver-rules=MAP ${LAN_HOST} 127.0.0.1`])),
  );
  afterAll(() => browser.close());
  return async (url) => {
    const context = await browser.newContext();
    const faults = [];
    context.on('weberror', (thrown) => faults.push(thrown.error().message));
    context.on(
      'console',
      (line) => line.text().includes('Content Security Policy') && faults.push(line.text()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    const page = await context.newPage();
    await page.goto(url);
    return page;
  };
}

export const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click();
export const fill = (scope, name, text) => scope.getByRole('textbox', { name, exact: true }).fill(text);
export const see = (scope, text) => scope.getByText(text).filter({ visible: true }).first().waitFor();

export async function follow(page, ...names) {
  for (const name of names) await page.getByRole('link', { name, exact: true }).click();
}

/** Presses a button of the open dialog. */
export const answer = (page, name) => press(page.getByRole('dialog'), name);

export { choose } from './chooser.ts';

/** Presses a copy button, and gives what a paste then yields. */
export async function copy(page, what) {
  await press(page, `Copy ${what}`);
  await see(page, 'Copied');
  const other = await page.context().newPage();
  await other.setContent('<textarea></textarea>');
  await other.locator('textarea').press('ControlOrMeta+V');
  const pasted = await other.locator('textarea').inputValue();
  await other.close();
  return pasted;
}

export const linkTo = ({ url }, { secret }) => `${url}/#sign-in=${secret}`;
