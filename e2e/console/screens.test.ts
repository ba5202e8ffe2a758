import { describe, expect, it } from 'vitest';
import { answer, choose, copy, fill, follow, linkTo, press, see, useBrowser } from '../support/console.ts';
import { startTestHub } from '../../fixtures/hub.ts';
import { RawClient } from '../../fixtures/raw-client.ts';
import { startStack } from '../../fixtures/stack.ts';

const open = useBrowser();

const MONITOR = 'Heart Rate Monitor';
const MAX_TABS = 40;

const openAsOperator = async (server) => open(linkTo(server, await server.admin.members.operatorLink()));

/** Presses Tab until a control has the focus, and then Enter. */
async function reach(page, role, name) {
  const control = page.getByRole(role, { name, exact: true }).last();
  await control.waitFor();
  const hasFocus = () => control.evaluate((element) => element.matches(':focus-visible'));
  for (let tabs = 0; !(await hasFocus()); tabs++) {
    expect(tabs, name).toBeLessThan(MAX_TABS);
    await page.keyboard.press('Tab');
  }
  await page.keyboard.press('Enter');
}

describe("the console's screens", { timeout: 120_000 }, () => {
  it('create a token for the extension', async () => {
    const stack = await startStack({ devices: [] });
    const page = await openAsOperator(stack);
    await follow(page, 'Access', 'Tokens');
    await press(page, 'New token');
    await page.getByLabel('For the browser extension').check();
    await answer(page, 'Create');
    await see(page, 'Gateway address');
    const hello = { origin: 'https://shop.example' };
    const { welcome } = await RawClient.start(stack.url, await copy(page, 'token'), { hello });
    expect(welcome).toMatchObject(hello);
    await answer(page, 'Done');
    await see(page.getByRole('table', { name: 'Tokens' }), 'extension');
  });

  it('create, rotate and delete a key', async () => {
    const stack = await startStack();
    const { link } = await stack.admin.members.invite({ tenant: 'acme', name: 'Ada', role: 'admin' });
    const page = await open(linkTo(stack, link));
    const statusWith = async (key) =>
      (await fetch(`${stack.url}/v1/tokens`, { headers: { authorization: `Bearer ${key}` } })).status;
    await follow(page, 'Access', 'Keys');
    await press(page, 'New key');
    await fill(page, 'Label', 'shop');
    await answer(page, 'Create');
    const first = await copy(page, 'key');
    await answer(page, 'Done');
    expect(await statusWith(first)).toBe(200);

    await press(page, 'Rotate shop');
    await page.getByLabel('Keep the old key working for').selectOption('No time');
    await answer(page, 'Rotate');
    const second = await copy(page, 'key');
    await answer(page, 'Done');
    expect([await statusWith(first), await statusWith(second)]).toEqual([401, 200]);

    await see(page, 'Expired');
    await press(page.getByRole('row', { name: 'Never' }), 'Delete shop');
    await answer(page, 'Delete');
    await see(page, 'Deleted the key');
    expect(await statusWith(second)).toBe(401);
  });

  it("end a session, edit a tenant's rules and unassign a device", async () => {
    const stack = await startStack();
    const rules = async () => (await stack.admin.tenants.get({ tenant: 'acme' })).devices;
    await stack.client();
    const page = await openAsOperator(stack);
    await follow(page, 'Sessions');
    await press(page, 'End the session of Anonymous');
    await answer(page, 'End session');
    await see(page, 'Nobody is connected');

    await follow(page, 'Tenants');
    await press(page, 'Edit acme');
    await page.getByLabel('Only those that match a rule').check();
    await fill(page, 'Rule 1 value', 'Nordic');
    await press(page, 'Add a rule');
    await page.getByLabel('Rule 2 kind').selectOption('service');
    await fill(page, 'Rule 2 value', 'pulse');
    await answer(page, 'Save');
    await see(page.getByRole('group', { name: 'Devices' }), 'Cannot read "service=pulse"');
    await fill(page, 'Rule 2 value', '180D');
    await answer(page, 'Save');
    await see(page, 'service=heart_rate');
    expect(await rules()).toHaveLength(2);

    await follow(page, 'Devices');
    await page.getByRole('row', { name: MONITOR }).click();
    await press(page, 'Unassign from acme');
    await answer(page, 'Unassign');
    await see(page, 'No tenant can see this device');
    expect(await rules()).toEqual([{ prefix: 'Nordic' }]);
  });

  it('work by keyboard alone', async () => {
    const stack = await startStack();
    const page = await openAsOperator(stack);
    await reach(page, 'link', 'Create a token');
    await see(page, 'No tokens in force');
    expect(await page.evaluate('document.activeElement.localName')).toBe('h1');
    await reach(page, 'button', 'New token');
    expect(await page.locator(':focus').getAttribute('name')).toBe('label');
    await reach(page, 'button', 'Create');
    await reach(page, 'button', 'Copy script tag');
    await see(page, 'Copied');
    await page.keyboard.press('Escape');
    await expect.poll(() => page.locator(':focus').innerText()).toBe('New token');

    await reach(page, 'link', 'Explorer');
    await reach(page, 'button', 'Choose a device');
    await page.getByRole('option', { name: MONITOR }).waitFor();
    const chosen = page.getByRole('dialog').getByRole('option', { selected: true });
    for (let step = 0; !(await chosen.filter({ hasText: MONITOR }).count()); step++) {
      expect(step).toBeLessThan(MAX_TABS);
      await page.keyboard.press('ArrowDown');
    }
    await page.keyboard.press('Enter');
    await reach(page, 'button', 'Subscribe: Heart Rate Measurement');
    await see(page, /\d+ bpm/);
  });

  it("fit a phone, and show a device's name as text", async () => {
    const name = '<img src=x onerror=alert(1)>';
    const long = 'W'.repeat(64);
    const services = [{ uuid: 0xffa0, characteristics: [{ uuid: 0xffa1, value: name }] }];
    const stack = await startStack({ devices: [{ name, services }] });
    const { admin } = stack;
    await admin.tenants.create({ name: long, devices: [`name=${long}`] });
    await admin.keys.create({ tenant: long, label: long });
    await admin.members.invite({ tenant: long, name: long });
    await admin.apps.create({ tenant: long, name: long, url: `https://example.com/${long}` });
    await (await stack.client({ subject: long })).connectTo(name);
    const page = await openAsOperator(stack);
    await page.setViewportSize({ width: 360, height: 740 });

    const fits = async (text) => {
      await page.getByRole('main').getByText(text).filter({ visible: true }).first().waitFor();
      expect(await page.evaluate('document.documentElement.scrollWidth'), text).toBe(360);
      expect(await page.locator('main img').count()).toBe(0);
    };
    await fits('This gateway');
    for (const [link, text] of Object.entries({
      Devices: name,
      Access: 'sessions',
      Tokens: "tenant's devices",
      Grants: name,
      Keys: 'API key',
      Members: 'Invited',
      Activity: 'Connected',
      'Audit log': name,
      Changes: 'Invited a member',
      Apps: 'example.com',
      Explorer: 'No device chosen',
    })) {
      await follow(page, link);
      await fits(text);
    }
    await page.getByLabel('Tenant').selectOption('acme');
    await press(page, 'Choose a device');
    await choose(page, name);
    await press(page, 'Read 0xffa1');
    await fits('3c 69 6d 67');
  });

  it('say once that the server or the radio is away, and recover by themselves', async () => {
    const stack = await startStack();
    const page = await openAsOperator(stack);
    await follow(page, 'Devices');
    await see(page, MONITOR);
    stack.simulator.unplug();
    await see(page, 'The radio is not ready');
    stack.simulator.plugIn();

    await page.context().setOffline(true);
    await follow(page, 'Apps');
    await see(page, 'What you see may be out of date');
    expect(await page.getByRole('alert').count()).toBe(1);
    await page.context().setOffline(false);
    await see(page, 'No apps yet');
    await follow(page, 'Devices');
    await see(page, MONITOR);
  });

  it("name, on a gateway that has joined a hub, which of the hub's clients holds a device", async () => {
    const hub = await startTestHub();
    const pi = await hub.join();
    await (await hub.client({ subject: 'nurse' })).connectTo(MONITOR);
    const page = await openAsOperator(pi);
    await follow(page, 'Devices');
    await page.getByRole('row', { name: 'Held by hub:acme' }).click();
    await see(page, 'nurse · A program');
  });

  it("move the explorer to another of a hub's gateways when its own is taken away", async () => {
    const hub = await startTestHub();
    await hub.join('attic', { devices: [{ name: 'Lamp' }] });
    await hub.join('cellar', { devices: [{ name: 'Pump' }] });
    const page = await openAsOperator(hub);
    await follow(page, 'Explorer');
    await press(page, 'Choose a device');
    await choose(page, 'Lamp');
    await see(page, 'Generic Access');

    await hub.admin.gateways.delete({ gateway: 'attic' });
    await press(page, 'Choose a device');
    await choose(page, 'Pump');
    await see(page, 'Generic Access');
  });
});
