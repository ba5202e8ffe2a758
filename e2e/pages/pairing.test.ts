import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { gattway } from '../support/command.ts';
import { openGadgetPage } from '../support/gadget-page.ts';
import { PASSKEY, startLockStack } from '../../fixtures/locks.ts';

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser.close());

async function userOf(stack) {
  const user = await openGadgetPage(browser, stack.url, await stack.token());
  await user.choose('Lock');
  return user;
}

test('Escape declines the pairing dialog, and a passkey typed into it pairs', async () => {
  const user = await userOf(await startLockStack('enter'));
  const { keyboard } = user.page;
  let read = user.read('Lock');
  await user.page.getByRole('dialog', { name: /wants to pair with Lock/ }).waitFor();
  await keyboard.press('Escape');
  expect(await read).toBe('SecurityError: Pairing failed: it was declined.');

  read = user.read('Lock');
  expect(await user.dialog.getByRole('button', { name: 'Pair' }).isDisabled()).toBe(true);
  await keyboard.type(PASSKEY);
  await keyboard.press('Enter');
  expect(await read).toBe(42);
  expect(await user.dialog.count()).toBe(0);
});

test('the dialog shows the number to compare, and goes with the connection', async () => {
  const stack = await startLockStack('compare');
  const user = await userOf(stack);
  const read = user.read('Lock');
  await user.dialog.getByText(await stack.shown).waitFor();
  stack.gateway.release(stack.address);
  expect(await read).toMatch(/Error/);
  await user.dialog.waitFor({ state: 'detached' });
});

test('the operator lists and removes bonds by command', async () => {
  const stack = await startLockStack('enter');
  const bond = (...args) => gattway('bond', ...args, '--data-dir', stack.dataDir);
  await stack.bondOutside();
  expect(JSON.parse(await bond('list', '--json'))).toEqual([{ address: stack.address }]);
  await bond('delete', stack.address.toUpperCase());
  expect(await stack.radio.bonds.list()).toEqual([]);
  await expect(stack.admin.bonds.delete({ address: stack.address })).rejects.toThrow('There is no bond with');
});
