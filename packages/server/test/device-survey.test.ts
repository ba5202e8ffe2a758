import { expect, it } from 'vitest';
import { MONITOR } from '../../../fixtures/admin.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { RawClient } from '../../../fixtures/raw-client.ts';
import { strongestOf } from '../src/local/device-survey.ts';

const HEART_RATE = '0000180d-0000-1000-8000-00805f9b34fb';

it('tells a hub what a held device advertised, so that rules still match it', async () => {
  const hub = await startTestHub();
  await hub.join();
  await (await hub.client()).connectTo(MONITOR.name);
  const [{ advertisement }] = await hub.admin.devices.links();
  expect(advertisement.services).toContain(HEART_RATE);
  const { rules } = await hub.admin.devices.match({ devices: [{ service: HEART_RATE }] });
  expect(rules).toMatchObject([{ matches: 1 }]);
});

it("narrows the explorer's token to a device, and never widens it", async () => {
  const hub = await startTestHub();
  await hub.join();
  const { token, devices } = await hub.admin.apps.explore({ tenant: 'acme', device: MONITOR.address });
  expect(devices).toEqual([{ address: MONITOR.address }]);
  const client = await RawClient.start(hub.url, token);
  await client.connectTo(MONITOR.name);
  await hub.admin.tenants.update({ tenant: 'acme', devices: [{ prefix: 'Nordic' }] });
  await expect.poll(() => hub.admin.devices.links(), { timeout: 10_000 }).toEqual([]);
});

it('leaves the weakest devices out of a listing that would be too long or too large', () => {
  const few = [{ rssi: -80 }, {}, { rssi: -40 }, { rssi: -60 }];
  expect(strongestOf(few, 2)).toEqual([{ rssi: -40 }, { rssi: -60 }]);
  const large = few.map((each) => ({ ...each, name: 'n'.repeat(3 * 1024 * 1024) }));
  expect(strongestOf(large, 4).map(({ rssi }) => rssi)).toEqual([-40, -60]);
});
