import { expect, it } from 'vitest';
import { MONITOR } from '../../fixtures/admin.ts';
import { startTestHub } from '../../fixtures/hub.ts';
import { runSatellite } from '../../fixtures/satellite.ts';
import { gattway } from '../support/command.ts';
import { answer, fill, follow, linkTo, press, see, useBrowser } from '../support/console.ts';

const open = useBrowser();

it(
  'the console and the commands show radios, manage satellites and pin a device, on a hub too',
  { timeout: 120_000 },
  async () => {
    const hub = await startTestHub();
    const stack = await hub.join('pi', { radios: 2 });
    const run = (...args) => gattway(...args, '--data-dir', stack.dataDir);
    const [near, far] = stack.radio.members.list().map(({ name }) => name);
    const monitor = stack.simulator.devices.find(({ address }) => address === MONITOR.address);
    stack.controllers[0].setSignal(monitor, -41);
    stack.controllers[1].setSignal(monitor, -77);
    expect(await run('satellite', 'add', 'cellar')).toMatch(/^gwr_\w+$/);

    const page = await open(linkTo(stack, await stack.admin.members.operatorLink()));
    await follow(page, 'Gateways');
    await press(page, 'Add a satellite');
    await fill(page, 'Name', 'hci1');
    await answer(page, 'Add');
    await see(page, 'is reserved');
    await fill(page, 'Name', 'attic');
    await answer(page, 'Add');
    const command = await page.getByRole('textbox', { name: /In a terminal/ }).textContent();
    const [, key] = /^GATTWAY_SATELLITE_KEY=(\w+) gattway satellite run http/.exec(command);
    await runSatellite(stack, stack.simulator.addController(), { name: 'attic', key });
    await see(page, 'It has joined');
    await answer(page, 'Done');
    await see(page.getByRole('row', { name: /attic/ }), 'Ready');
    await see(page.getByRole('row', { name: /cellar/ }), 'Never joined');
    await press(page, 'Delete cellar');
    await answer(page, 'Delete');
    await see(page, 'Deleted cellar');
    expect(await run('satellite', 'list')).toMatch(/^NAME.*\nattic +ready +0\/8 .*$/);

    await follow(page, 'Devices');
    await page.getByRole('row', { name: new RegExp(MONITOR.name) }).click();
    const rowOf = (radio) =>
      page.getByRole('listitem').filter({ has: page.getByText(radio, { exact: true }) });
    await see(rowOf(near), '-41 dBm');
    await see(rowOf(far), '-77 dBm');
    await press(page, 'Pin to a radio');
    await page.getByRole('dialog').getByRole('combobox', { name: 'Radio' }).selectOption(far);
    await answer(page, 'Save');
    await see(rowOf(far), 'Pinned');
    await (await stack.client()).connectTo(MONITOR.name);
    await see(rowOf(far), 'Connected');
    const [status, links] = await Promise.all([run('status'), run('device', 'links')]);
    expect(status).toContain(`Radio ${far}: ready, 1 of 8 links in use`);
    expect(links).toContain(far);

    await run('device', 'pin', MONITOR.address, 'attic');
    await page.goto(linkTo(hub, await hub.admin.members.operatorLink()));
    await follow(page, 'pi');
    await see(page.getByRole('table', { name: 'Radios' }), 'attic');
    expect(await page.getByRole('button', { name: /satellite|Delete attic/ }).count()).toBe(0);
    await follow(page, 'Devices');
    await page.getByRole('row', { name: new RegExp(MONITOR.name) }).click();
    await see(rowOf('attic'), 'Pinned');
    await press(page, 'Change pin');
    await page.getByRole('dialog').getByRole('combobox', { name: 'Radio' }).selectOption('');
    await answer(page, 'Save');
    await expect.poll(() => stack.admin.pins.list()).toEqual([]);
  },
);
