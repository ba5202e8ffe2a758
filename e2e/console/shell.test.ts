import { describe, expect, it } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { startStack } from '../../fixtures/stack.ts';
import { answer, fill, follow, linkTo, press, see, useBrowser } from '../support/console.ts';

const open = useBrowser();

const openAsOperator = async (server) => open(linkTo(server, await server.admin.members.operatorLink()));
const focused = (page) => expect.poll(() => page.evaluate('document.activeElement.innerText'));

describe("the console's shell", { timeout: 120_000 }, () => {
  it('remembers its menus, and copes when a choice is gone', async () => {
    const hub = await startTestHub();
    await hub.admin.tenants.create({ name: 'zoo', devices: 'all' });
    for (const name of ['attic', 'cellar'])
      await hub.admin.gateways.create({ name, tenants: ['acme', 'zoo'] });
    const page = await openAsOperator(hub);
    const menu = (name) => page.getByRole('combobox', { name, exact: true });
    await follow(page, 'Explorer');
    await menu('Tenant').selectOption('zoo');
    await menu('Gateway').selectOption('cellar');
    await page.reload();
    expect([await menu('Tenant').inputValue(), await menu('Gateway').inputValue()]).toEqual([
      'zoo',
      'cellar',
    ]);
    await follow(page, 'Devices');
    await page.getByRole('heading', { name: 'Devices', exact: true }).waitFor();
    expect(await menu('Gateway').inputValue()).toBe('cellar');

    await hub.admin.gateways.delete({ gateway: 'cellar' });
    await hub.admin.tenants.delete({ tenant: 'zoo' });
    await follow(page, 'Explorer');
    await page.reload();
    await see(page, 'Gateway attic');
    await see(page, 'Tenant acme');
    expect(await page.getByRole('combobox').count()).toBe(0);
  });

  it('puts the focus where the user goes on', async () => {
    const stack = await startStack({ devices: [] });
    await stack.admin.keys.create({ tenant: 'acme', label: 'shop' });
    const page = await openAsOperator(stack);
    await see(page, 'This gateway');
    await page.keyboard.press('Tab');
    await focused(page).toBe('Skip to content');
    await page.keyboard.press('Enter');
    await focused(page).toBe('Gateways');

    await follow(page, 'Keys');
    await page.locator('h1:focus', { hasText: 'Keys' }).waitFor();
    expect(await page.title()).toBe('Keys · Gattway');
    await press(page, 'Delete shop');
    await answer(page, 'Cancel');
    await focused(page).toBe('Delete');
    // Now the button goes with its row.
    await press(page, 'Delete shop');
    await answer(page, 'Delete');
    await page.locator('h1:focus').waitFor();
  });

  it('tells of a failure that comes after its dialog was closed', async () => {
    const stack = await startStack({ devices: [] });
    const page = await openAsOperator(stack);
    const held = [];
    await page.route('**/v1/tokens/revoke', (route) => void held.push(route));
    await follow(page, 'Tokens');
    await press(page, 'Revoke an unlisted token');
    await fill(page, 'Token', await stack.token());
    await answer(page, 'Revoke');
    await page.keyboard.press('Escape');
    await page.getByRole('dialog').waitFor({ state: 'hidden' });
    await expect.poll(() => held).toHaveLength(1);
    await held[0].abort();
    await see(page.getByRole('dialog'), 'That did not work. The server cannot be reached.');
  });
});
