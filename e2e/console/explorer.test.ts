import { readFile } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { startStack } from '../../fixtures/stack.ts';
import { choose, fill, follow, linkTo, press, see, useBrowser } from '../support/console.ts';

const open = useBrowser();

const ADDRESS = 'C0:00:00:00:00:01';
const probe = () => ({
  name: 'Probe',
  address: ADDRESS,
  services: [
    {
      uuid: 0xffa0,
      characteristics: [{ uuid: 0xffa1, properties: ['read', 'write', 'notify'], value: [7], maxLength: 2 }],
    },
  ],
});

const openAsOperator = async (server) => open(linkTo(server, await server.admin.members.operatorLink()));

async function explore(stack, name) {
  const page = await openAsOperator(stack);
  await follow(page, 'Explorer');
  await press(page, 'Choose a device');
  await choose(page, name);
  return page;
}

async function exportLog(page) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Export CSV')]);
  const lines = (await readFile(await download.path(), 'utf8')).trim().split('\r\n');
  return lines.slice(1).map((line) => line.replaceAll('"', '').split(','));
}

describe('the explorer', { timeout: 120_000 }, () => {
  it('folds services, and labels and stamps a value', async () => {
    const page = await explore(await startStack(), 'Heart Rate Monitor');
    await see(page.getByRole('region', { name: 'Battery' }), 'hex 57');
    expect(await page.getByRole('group', { name: 'Battery Level' }).locator('time').innerText()).toMatch(
      /^\d\d:\d\d:\d\d\.\d{3}$/,
    );
    expect(await page.evaluate('document.documentElement.scrollHeight')).toBeLessThan(1200);
    const maker = page.getByRole('group', { name: 'Manufacturer Name String' });
    expect(await maker.isVisible()).toBe(false);
    await page.getByRole('heading', { name: 'Device Information' }).click();
    await maker.waitFor();
  });

  it('exports a bounded log of reads, writes and notifications, under the label', async () => {
    const stack = await startStack({ devices: [probe()] });
    await stack.admin.labels.set({ address: ADDRESS, label: 'Bed 4' });
    const value = stack.simulator.device('Probe').characteristic(0xffa1);
    const page = await explore(stack, 'Probe');
    await page.getByRole('heading', { name: 'Bed 4' }).waitFor();
    // The explorer's own read comes first in the log only if it is waited for.
    await see(page, '2 entries');
    await press(page, 'Subscribe: 0xffa1');
    await see(page, 'Unsubscribe');
    await press(page, 'Read 0xffa1');
    await see(page, 'hex 07');
    value.notify('=A1');
    await see(page, 'hex 3d 41 31');
    for (const [text, outcome] of Object.entries({
      'a0 01': 'Wrote 2',
      'a0 01 02': 'invalid value length',
    })) {
      await fill(page, 'Value for 0xffa1', text);
      await press(page, 'Write 0xffa1');
      await see(page, outcome);
    }
    await page.getByRole('heading', { name: 'Log' }).click();
    const rows = await exportLog(page);
    expect(
      rows.map(([, device, action, , , hex, text, error]) => [device, action, hex, text, !!error]),
    ).toEqual([
      ['Bed 4', 'Connection', '', 'Connected', false],
      // The device's name is standard, and so is read unasked.
      ['Bed 4', 'Read', '50 72 6f 62 65', 'Probe', false],
      ['Bed 4', 'Read', "'07", '', false],
      ['Bed 4', 'Notification', '3d 41 31', "'=A1", false],
      ['Bed 4', 'Write', 'a0 01', '', false],
      ['Bed 4', 'Write', 'a0 01 02', '', true],
    ]);

    for (let sent = 0; sent < 5000; sent++) value.notify([0xaa, sent >> 8, sent & 0xff]);
    await see(page, 'The last 5,000 of 5,006 entries');
    const kept = await exportLog(page);
    expect([kept.length, kept[0][5], kept.at(-1)[5]]).toEqual([5000, 'aa 00 00', 'aa 13 87']);
  });

  it('stays connected behind other screens, and says so there', async () => {
    const stack = await startStack({ devices: [probe()] });
    const device = stack.simulator.device('Probe');
    const page = await explore(stack, 'Probe');
    await press(page, 'Subscribe: 0xffa1');
    await see(page, 'Unsubscribe');
    await follow(page, 'Apps');
    await see(page, 'is still connected to Probe');
    device.characteristic(0xffa1).notify([0xbe, 0xef]);
    await follow(page, 'Explorer');
    await see(page, 'hex be ef');
    await see(page, 'Unsubscribe');

    await follow(page, 'Tokens');
    await see(page, 'is still connected to Probe');
    device.disconnect();
    await see(page, 'has lost its connection to Probe');
    await follow(page, 'explorer');
    await press(page, 'Reconnect');
    await see(page, 'Subscribe');
    await follow(page, 'Apps');
    await press(page, 'Disconnect');
    await expect.poll(() => stack.admin.sessions.list()).toEqual([]);
  });

  it("connects the device that a link names, and no other gateway's", async () => {
    const hub = await startTestHub();
    await hub.join('attic', { devices: [{ ...probe(), name: 'Twin' }] });
    await hub.join('cellar', { devices: [{ name: 'Pump' }, probe()] });
    const page = await openAsOperator(hub);
    await see(page, 'cellar');
    await page.goto(`${hub.url}/#/explorer?gateway=cellar&tenant=acme&device=${ADDRESS}`);
    await see(page.getByRole('heading', { name: 'Probe' }), /^Connected$/);
    await page.reload();
    await see(page.getByRole('heading', { name: 'Probe' }), /^Connected$/);
    await press(page, 'Choose another');
    await choose(page, 'Pump');
    await see(page.getByRole('heading', { name: 'Pump' }), /^Connected$/);
    expect(new URL(page.url()).hash).toBe('#/explorer');

    await page.goto(`${hub.url}/#/explorer?gateway=shed&tenant=acme&device=${ADDRESS}`);
    await see(page, 'acme has no gateway named shed');
    expect(await page.getByText('Twin').count()).toBe(0);
  });
});
