import { startTestGateway } from 'gattway/testing';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { startStack } from '../../fixtures/stack.ts';
import { findViolations } from '../support/axe.ts';
import { answer, choose, follow, linkTo, press, see, useBrowser } from '../support/console.ts';

const open = useBrowser();

const MONITOR = 'Heart Rate Monitor';
const SERVERS = {
  gateway: () => startStack(),
  async hub() {
    const hub = await startTestHub();
    await hub.join('attic');
    await hub.admin.gateways.create({ name: 'cellar', tenants: ['acme'] });
    return hub;
  },
};

/** The dialogs look the same to all who can open them, so each is audited once. */
const auditedDialogs = new Set();

const audit = async (page, what) => expect.soft(await findViolations(page), what).toEqual([]);

/** Gives every screen something to list. */
async function populate(server) {
  const { admin } = server;
  await admin.tenants.create({ name: 'other', devices: ['prefix=Nordic'] });
  await admin.keys.create({ tenant: 'acme', label: 'shop' });
  await admin.members.invite({ tenant: 'acme', name: 'Cy' });
  await admin.apps.create({ tenant: 'acme', name: 'Scanner', url: `${server.url}/examples/scanner/` });
  const gateway = server.join && 'attic';
  await (await server.client({ subject: 'nurse', gateway })).connectTo('HMSoft');
}

async function signIn(server, role) {
  const { members } = server.admin;
  const link =
    role === 'operator'
      ? await members.operatorLink()
      : (await members.invite({ tenant: 'acme', name: 'Ada', role })).link;
  const page = await open(linkTo(server, link));
  // An app opens in a tab of its own. Behind that, the console would draw once a second, and each click wait for it.
  page.context().on('page', (app) => void app.close());
  return page;
}

async function settle(page) {
  await page.locator('main h1').waitFor();
  await expect.poll(() => page.locator('.loading, form[aria-busy]').count()).toBe(0);
}

/** Audits the open dialog and, unless that destroys something, what it leads to: a result, or an error. */
async function auditDialog(page, screen) {
  const dialog = page.locator('dialog[open]');
  while (await dialog.count()) {
    const title = await dialog.locator('h2').first().innerText();
    const key = `${screen}: ${title}`;
    if (auditedDialogs.has(key)) break;
    auditedDialogs.add(key);
    await settle(page);
    await audit(page, key);
    const submit = dialog.locator('footer .primary:not(.danger)');
    if (!(await submit.count()) || !/^(New|Add|Invite)/.test(title)) break;
    for (const input of await dialog.locator('input[required]').all()) {
      await input.fill((await input.getAttribute('type')) === 'url' ? 'https://example.com/' : 'extra');
    }
    await submit.click();
    await settle(page);
    if (await dialog.locator('[role=alert]:not(:empty)').count()) await audit(page, `${key}, refused`);
  }
  if (await dialog.count()) await page.keyboard.press('Escape');
}

/** Presses one of each kind of button. */
async function auditDialogs(page, screen) {
  const buttons = page.locator('main button:enabled').filter({ visible: true });
  for (const text of new Set(await buttons.allInnerTexts())) {
    const button = buttons.filter({ hasText: text }).first();
    if (!text || !(await button.count())) continue;
    await button.click();
    await auditDialog(page, screen);
  }
}

/** What else a screen can show, beside its dialogs. */
const FURTHER_VIEWS = {
  async devices(page) {
    await page.getByRole('main').getByText(MONITOR).first().click();
  },
  async explorer(page) {
    await press(page, 'Choose a device');
    await choose(page, MONITOR);
    await press(page, 'Subscribe: Heart Rate Measurement');
    await page.getByRole('img', { name: 'Plot of' }).waitFor();
    await audit(page, 'explorer, folded');
    await page.locator('main details').evaluateAll((all) => all.forEach((each) => (each.open = true)));
    await see(page, 'Export CSV');
  },
};

/** Follows the navigation, and every link to a screen that it does not list. Gives the screens' names. */
async function auditScreens(page) {
  const visited = new Set();
  const routes = new Map();
  await settle(page);
  const collect = async () => {
    const links = await page.locator('a[href^="#/"]').evaluateAll((all) => all.map(({ hash }) => hash));
    for (const hash of links) {
      const [screen] = /(?<=#\/)[\w-]+/.exec(hash) ?? [];
      if (screen && !routes.has(screen)) routes.set(screen, hash);
    }
  };
  await collect();
  // A map's iterator also visits what is added to it.
  for (const [screen, hash] of routes) {
    await page.evaluate((hash) => {
      globalThis.document.activeElement.blur();
      globalThis.location.hash = hash;
    }, hash);
    await page.locator('h1:focus').waitFor();
    await settle(page);
    await audit(page, screen);
    await collect();
    visited.add(screen);
    if (FURTHER_VIEWS[screen]) {
      await FURTHER_VIEWS[screen](page);
      await settle(page);
      await audit(page, `${screen}, with a device`);
    }
    if (screen !== 'explorer') await auditDialogs(page, screen);
  }
  return [...visited];
}

describe('axe-core finds nothing', { timeout: 300_000 }, () => {
  describe.each(Object.keys(SERVERS))('in the console of a %s', (kind) => {
    it.each([
      ['operator', ['devices', 'audit', 'explorer']],
      ['admin', ['tokens', 'audit', 'explorer']],
      ['member', ['apps', 'explorer']],
    ])('for the %s', async (role, someScreens) => {
      const server = await SERVERS[kind]();
      await populate(server);
      const page = await signIn(server, role);
      expect(await auditScreens(page)).toEqual(expect.arrayContaining(someScreens));
      await page.getByRole('button', { name: 'Account' }).click();
      await auditDialog(page, role);
    });
  });

  it('on the sign-in page', async () => {
    const stack = await startStack({ devices: [] });
    const page = await open(stack.url);
    await see(page, 'no passwords');
    await audit(page, 'sign-in');
    await page.goto(`${stack.url}/#sign-in=spent`);
    await see(page, 'The URL did not work');
    await audit(page, 'a spent link');
  });

  it('in the examples, before and during use', async () => {
    const gateway = await startTestGateway();
    onTestFinished(() => gateway.close());
    const page = await open(`${gateway.url}/examples/#gattway=${gateway.token}`);
    await audit(page, 'examples');
    const connect = (button, name) => press(page, button).then(() => choose(page, name));
    const uses = {
      'Nearby devices': [() => undefined, 'dBm'],
      'Heart rate': [() => connect('Choose a monitor', MONITOR), 'beats a minute'],
      Terminal: [() => connect('Choose a module', 'HMSoft'), 'Connected to'],
      Scanner: [() => press(page, 'Start scanning').then(() => answer(page, 'Allow')), 'dBm'],
    };
    for (const name of await page.getByRole('main').getByRole('link').allInnerTexts()) {
      const [use, result] = uses[name];
      await follow(page, name);
      await page.locator('h1', { hasNotText: 'Examples' }).waitFor();
      await audit(page, name);
      await use();
      await see(page, result);
      await audit(page, `${name}, in use`);
      await page.goBack();
    }
  });
});
