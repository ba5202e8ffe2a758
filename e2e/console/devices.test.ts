import { describe, expect, it } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { startStack } from '../../fixtures/stack.ts';
import { answer, fill, follow, linkTo, press, see, useBrowser } from '../support/console.ts';

const open = useBrowser();

const SOON = { timeout: 20_000 };
const NAMED = [
  { name: 'Strap', advertising: { rssi: -70, services: [0x180d] }, services: [{ uuid: 0x180d }] },
  { name: 'Lamp', advertising: { rssi: -40, manufacturerData: [{ company: 0x060f, data: [1] }] } },
  { name: 'Pump', advertising: { rssi: -55, services: [0xa000] } },
];

async function openDevices(server) {
  const page = await open(linkTo(server, await server.admin.members.operatorLink()));
  await follow(page, 'Devices');
  return page;
}

const titles = (page) => page.locator('.device .two-lines > bdi').allTextContents();
const shows = (page, ...names) => expect.poll(() => titles(page), SOON).toEqual(names);
const row = (page, name) => page.getByRole('row', { name });
const pick = (page, name, label) => page.getByRole('combobox', { name }).selectOption({ label });

describe('the table of devices', { timeout: 120_000 }, () => {
  it('sorts and filters, holds its rows under the pointer and the focus, and opens the explorer', async () => {
    const stack = await startStack({ devices: NAMED, radios: 2 });
    const [strap, lamp, pump] = stack.simulator.devices;
    const [near, far] = stack.controllers;
    far.setSignal(strap, null);
    far.setSignal(lamp, null);
    far.setSignal(pump, -90);
    await stack.admin.tenants.update({ tenant: 'acme', devices: [{ service: 'heart_rate' }] });
    const page = await openDevices(stack);
    await shows(page, 'Lamp', 'Pump', 'Strap');
    await press(page, 'Signal');
    await press(page, 'Signal');
    await shows(page, 'Strap', 'Pump', 'Lamp');

    await row(page, 'Pump').hover();
    near.setSignal(strap, -30);
    await see(row(page, 'Strap'), '-30 dBm');
    expect(await titles(page)).toEqual(['Strap', 'Pump', 'Lamp']);
    await page.mouse.move(0, 0);
    await shows(page, 'Pump', 'Lamp', 'Strap');
    await row(page, 'Pump').focus();
    near.setSignal(lamp, -85);
    await see(row(page, 'Lamp'), '-85 dBm');
    expect(await titles(page)).toEqual(['Pump', 'Lamp', 'Strap']);
    await press(page, 'Sort again');
    await shows(page, 'Lamp', 'Pump', 'Strap');

    for (const service of ['heart_rate', 'Heart Rate', '0x180D', '0000180d-0000-1000-8000-00805f9b34fb']) {
      await page.getByRole('combobox', { name: 'Service' }).fill(service);
      await shows(page, 'Strap');
      await see(page, '1 of 3 devices');
      await press(page, 'Clear filters');
    }
    await page.getByRole('searchbox').fill('signify');
    await shows(page, 'Lamp');
    await pick(page, 'Signal', '-60 dBm or more');
    await see(page, 'No device matches');
    await page.getByRole('searchbox').fill('');
    await pick(page, 'Tenant', 'Not assigned');
    await shows(page, 'Pump');
    await press(page, 'Clear filters');
    await pick(page, 'Radio', stack.radio.members.list()[1].name);
    await shows(page, 'Pump');
    await press(page, 'Clear filters');

    await (await stack.client()).connectTo('Strap');
    await pick(page, 'Holder', 'acme');
    await shows(page, 'Strap');
    await follow(page, 'Explore Strap as acme');
    await see(page, 'Generic Access');
    await page.goBack();
    await see(page, '1 of 3 devices');
    expect(await page.getByRole('region', { name: 'Details' }).count()).toBe(0);
  });

  it('keeps the details true, and the focus in them, when a device is released or loses its label', async () => {
    const stack = await startStack({ devices: NAMED });
    await stack.admin.labels.set({ address: 'c0:00:00:00:00:99', label: 'Sold' });
    await (await stack.client({ label: 'Kiosk' })).connectTo('Strap');
    const page = await openDevices(stack);
    const details = page.getByRole('region', { name: 'Details' });
    await row(page, 'Strap').click();
    await see(details, 'Kiosk · A program');
    await press(page, 'Release');
    await answer(page, 'Release');
    await details.locator('h2:focus').waitFor();

    await row(page, 'Sold').click();
    await press(page, 'Change label');
    await fill(page, 'Label', '');
    await answer(page, 'Save');
    await details.getByRole('heading', { name: 'Unnamed' }).waitFor();
    expect(await page.getByText('This list is full').count()).toBe(0);
  });

  it('says when it is full', async () => {
    const devices = Array.from({ length: 2049 }, () => ({ advertising: { interval: 2000 } }));
    const page = await openDevices(await startStack({ devices }));
    await see(page, 'This list is full: it holds the 2,048 devices');
  });

  it('is one tab stop, moves by keys beyond the rows that are drawn, and fits a phone', async () => {
    const devices = Array.from({ length: 150 }, (_, index) => ({
      name: `Tag ${index + 1}`,
      advertising: { interval: 1000 },
    }));
    const page = await openDevices(await startStack({ devices }));
    await see(page, '150 devices');
    await shows(page, ...devices.slice(0, 100).map(({ name }) => name));
    const after = async (key, text) => {
      await page.keyboard.press(key);
      await expect.poll(() => page.locator(':focus').innerText()).toMatch(text);
    };
    await page.getByRole('combobox', { name: 'Holder' }).focus();
    await after('Tab', /^Tag 1\n/);
    await after('ArrowUp', /^Device$/);
    await after('ArrowRight', /^Signal$/);
    await after('ArrowDown', /^Tag 1\n/);
    await after('PageDown', /^Tag ([3-9]|1\d)\n/);
    await after('Home', /^Tag 1\n/);
    await after('End', /^Tag 150\n/);
    await after('ArrowUp', /^Tag 149\n/);
    await after('ArrowRight', /^Explore$/);
    await after('ArrowLeft', /^Tag 149\n/);
    await after('Enter', /^Tag 149$/);
    await after('Shift+Tab', /^Tag 149\n/);
    await after('Tab', /^$/);
    await after('Escape', /^Tag 149\n/);
    expect(
      await page.getByRole('grid').locator('[tabindex="0"], :is(a, button):not([tabindex])').count(),
    ).toBe(1);
    for (const part of [page.getByRole('searchbox'), page.getByRole('columnheader', { name: 'Signal' })])
      expect((await part.boundingBox()).y).toBeGreaterThan(0);

    await page.setViewportSize({ width: 390, height: 844 });
    await row(page, 'Tag 148').click();
    await page.getByRole('grid').waitFor({ state: 'hidden' });
    await press(page, 'Close the details');
    await expect.poll(() => page.locator(':focus').innerText()).toMatch(/^Tag 148\n/);
    await press(page, 'Filters');
    await pick(page, 'Sort by', 'Tenants');
    await page.waitForURL(/sort=tenant/);
    await pick(page, 'Holder', 'Held');
    await see(page, '0 of 150 devices');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);
  });

  it("names the tenants that can see a held device, on a hub and on the hub's gateway", async () => {
    const hub = await startTestHub();
    const devices = [{ service: 'heart_rate' }];
    await hub.admin.tenants.update({ tenant: 'acme', devices });
    await hub.admin.tenants.create({ name: 'gym', devices });
    const pi = await hub.join('pi', { tenants: ['acme', 'gym'], devices: NAMED });
    await pi.admin.tenants.update({ tenant: 'acme', devices: [] });
    await (await hub.client()).connectTo('Strap');

    const page = await openDevices(hub);
    await row(page, 'Held by acme').click();
    await page.getByRole('button', { name: 'Unassign from acme' }).waitFor();
    await page.getByRole('button', { name: 'Unassign from gym' }).waitFor();

    const local = await openDevices(pi);
    await row(local, 'Held by hub:acme').click();
    await see(local, 'By its rules on the hub');
    expect(await local.getByText('No tenant can see').count()).toBe(0);
    expect(await local.getByRole('link', { name: /Explore Strap|Open in/ }).count()).toBe(0);
  });
});
