import { expect, it } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { gadget, VALUE } from '../../packages/radio/test/contract/rig.ts';
import { answer, follow, linkTo, press, see, useBrowser } from '../support/console.ts';

const open = useBrowser();

it(
  "a hub's console shows a bonded device once, with its earlier label, and removes the bond",
  { timeout: 120_000 },
  async () => {
    const hub = await startTestHub();
    const lock = gadget({ security: 'encrypted' }, { name: 'Lock', privacy: true });
    const pi = await hub.join('pi', { devices: [lock], radio: { alwaysBond: true } });
    const [device] = pi.simulator.devices;
    await hub.admin.labels.set({ address: device.advertisedAddress, label: 'Front door' });
    const client = await hub.client();
    await client.call('gatt.read', (await client.connectTo('Lock')).at(VALUE));
    await expect.poll(() => pi.admin.bonds.list()).toHaveLength(1);

    const page = await open(linkTo(hub, await hub.admin.members.operatorLink()));
    await follow(page, 'Devices');
    await page.getByRole('row', { name: /Front door/ }).click();
    await see(page, 'Made by acme');
    await see(page, device.address);
    await press(page, 'Remove the bond');
    await answer(page, 'Remove');
    await expect.poll(() => pi.admin.bonds.list()).toEqual([]);
  },
);
