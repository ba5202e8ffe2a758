import { readFile } from 'node:fs/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { auditEvent, MONITOR } from '../../fixtures/admin.ts';
import { startTestHub } from '../../fixtures/hub.ts';
import { startStack } from '../../fixtures/stack.ts';
import { auditRowOf, insertAuditRows } from '../../packages/accounts/src/store/audit-log.ts';
import { openStore } from '../../packages/accounts/src/store/open-store.ts';
import { answer, fill, follow, linkTo, press, see, useBrowser } from '../support/console.ts';

const open = useBrowser();

const openAsOperator = async (server) => open(linkTo(server, await server.admin.members.operatorLink()));
const search = (page, text) => page.getByRole('searchbox').fill(text);
const expectTitles = (page) =>
  expect.poll(() => page.locator('tbody td:first-child .two-lines > bdi').allInnerTexts(), {
    timeout: 20_000,
  });

async function exported(page, button = 'Export CSV') {
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, button)]);
  return (await readFile(await download.path(), 'utf8')).split('\r\n').slice(0, -1);
}

describe("the console's lists", { timeout: 120_000 }, () => {
  it("show tokens by label, keep the console's own apart, and put no secret in an address", async () => {
    const stack = await startStack({ devices: [] });
    const token = await stack.token({ label: 'Kiosk' });
    const page = await openAsOperator(stack);
    // Not in the millisecond of the first, since the list is in order of time.
    await stack.admin.apps.explore({ tenant: 'acme' });
    const urls = [];
    page.on('request', (request) => urls.push(request.url()));
    await follow(page, 'Tokens');
    await press(page, 'New token');
    await fill(page, 'Label', 'Reception');
    await answer(page, 'Create');
    await answer(page, 'Done');
    await expectTitles(page).toEqual(['Reception', 'Kiosk']);
    await search(page, 'kio');
    await expectTitles(page).toEqual(['Kiosk']);
    await search(page, token);
    await see(page, 'was not sent');
    await page.getByLabel('Show').selectOption('all');
    await expectTitles(page).toEqual(['Reception', 'Explorer', 'Kiosk']);
    expect([...urls, page.url()].join()).not.toContain(token.slice(0, 20));

    await press(page, 'Revoke an unlisted token');
    await fill(page, 'Token', token);
    await answer(page, 'Revoke');
    await see(page.getByRole('row', { name: 'Kiosk' }), 'Revoked');
  });

  it("let a hub's tenant find and revoke a grant by its device's label, and see who did", async () => {
    const hub = await startTestHub();
    await hub.join('pi');
    await hub.admin.labels.set({ address: MONITOR.address, label: 'Bed 4' });
    const bo = await hub.client({ subject: 'bo' });
    await bo.connectTo(MONITOR.name);
    await (await hub.client({ subject: 'bob' })).connectTo(MONITOR.name);
    // The screen loads them once, and a gateway tells its hub of them a little later.
    await expect.poll(() => hub.admin.grants.list()).toHaveLength(2);
    const { link } = await hub.admin.members.invite({ tenant: 'acme', name: 'Ada', role: 'admin' });
    const page = await open(linkTo(hub, link));

    await follow(page, 'Sessions');
    await see(page.getByRole('row', { name: 'bob' }), 'Bed 4');
    await follow(page, 'Grants');
    await press(page, 'bo');
    await expectTitles(page).toEqual(['bo']);
    await page.reload();
    await press(page, 'Revoke Bed 4 for bo');
    await answer(page, 'Revoke');
    await see(page, 'No grants match');
    await expect.poll(() => bo.call('device.list'), { timeout: 20_000 }).toEqual([]);
    await page.getByRole('button', { name: 'Remove the filter' }).click();
    await expectTitles(page).toEqual(['bob']);

    await follow(page, 'Changes');
    const row = page.getByRole('row', { name: 'Revoked a grant' });
    await see(row, 'Ada (member)');
    await see(row, 'Bed 4');
    expect(await page.getByText('Labelled a device').count()).toBe(0);
  });

  it('search the whole audit log, and export all that matches in parts', async () => {
    const stack = await startStack({ devices: [] });
    const store = await openStore(stack.dataDir, {});
    onTestFinished(() => store.close());
    const { id: tenantId } = await stack.admin.tenants.get({ tenant: 'acme' });
    const events = [{ subject: 'Zoë & co', deviceName: '=1+1' }, ...Array(20_000).fill({ subject: 'bo' })];
    const at = Date.now();
    await insertAuditRows(
      store.db,
      events.map((fields, index) => auditRowOf(auditEvent({ at, tenantId, ...fields }), 'abcdef12', index)),
    );
    const page = await openAsOperator(stack);
    await follow(page, 'Audit log');
    await press(page, 'Older');
    await see(page, '51 to 100');
    expect(await exported(page)).toHaveLength(1 + 20_000);
    const rest = await exported(page, 'Export the next part');
    expect(rest).toEqual([
      expect.stringMatching(/^\uFEFF"Time",/),
      expect.stringMatching(/"Zoë & co".*"'=1\+1"/),
    ]);

    await search(page, 'ZOË &');
    await expectTitles(page).toEqual(['Zoë & co']);
    expect(await exported(page)).toEqual(rest);
    await page.getByLabel('What').selectOption('write');
    await see(page, 'No events match');
  });

  it("fold a tenant's many rules, and follow the menu when its tenant is deleted", async () => {
    const stack = await startStack({ devices: [] });
    const devices = Array.from({ length: 60 }, (_, index) => `name=Tag ${index + 1}`);
    await stack.admin.tenants.create({ name: 'gym', devices });
    await stack.token({ devices: devices.slice(-6) });
    const page = await openAsOperator(stack);
    const summaries = { Tenants: '60 rules', Tokens: '6 rules', Changes: 'devices: 60 items' };
    for (const [screen, summary] of Object.entries(summaries)) {
      await follow(page, screen);
      await see(page, summary);
      expect(await page.getByText('name=Tag 60').isVisible()).toBe(false);
      await page.getByText(summary).click();
      await see(page, 'name=Tag 60');
    }

    await page.getByLabel('Tenant').selectOption('gym');
    await expectTitles(page).toEqual(['Created a tenant']);
    await stack.admin.tenants.delete({ tenant: 'gym' });
    await expectTitles(page).toContain('Deleted a tenant');
  });

  it('give a gateway a page, where lost differs from never joined', async () => {
    const hub = await startTestHub();
    const pi = await hub.join('pi', { devices: [] });
    const [{ version }] = await hub.admin.gateways.list();
    await hub.admin.gateways.create({ name: 'spare' });
    await pi.uplink.close();
    await hub.sees('pi', false);
    const page = await openAsOperator(hub);
    await follow(page, 'pi');
    const overview = page.getByRole('region', { name: 'Overview' });
    for (const text of [/^Lost$/, version, /just now|minutes? ago/]) await see(overview, text);
    await follow(page, 'All gateways', 'spare');
    await see(overview, 'Never joined');
    await press(page, 'Delete');
    await answer(page, 'Delete');
    await expectTitles(page).toEqual(['pi']);
  });
});
