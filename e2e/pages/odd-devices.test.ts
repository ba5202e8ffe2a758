import { createSimulator, heartRateMonitor } from '@gattway/simulator';
import { expect, it, onTestFinished } from 'vitest';
import { ODD_DEVICES } from '../../fixtures/odd-devices.ts';
import { gattway, startGattway } from '../support/command.ts';
import { choose, press, see, useBrowser } from '../support/console.ts';
import { scratchDirectory } from '../../fixtures/stack.ts';

const open = useBrowser();
const services = ['heart_rate'];

/** The heart-rate example on the built gateway, whose controller hears these devices only when they advertise. */
async function openExample(devices, air) {
  const simulator = createSimulator({ devices, air });
  onTestFinished(() => simulator.close());
  const data = ['--data-dir', await scratchDirectory()];
  const gateway = await startGattway(['serve', '--radio', (await simulator.listen()).url, ...data]);
  await gattway('tenant', 'create', 'acme', '--all-devices', ...data);
  const token = await gattway('token', 'create', '--tenant', 'acme', ...data);
  return { gateway, page: await open(`${gateway.url}/examples/heart-rate/#gattway=${token}`) };
}

async function readAndStream(page, listedAs, name = listedAs) {
  await page.reload();
  await press(page, 'Choose a monitor');
  await choose(page, listedAs);
  await see(page, 'Chest');
  await see(page.locator('#rate'), /^\d+$/);
  await see(page, `Connected to ${name}`);
  await press(page, 'Disconnect');
}

it("the demo's page reads and streams from each odd device", { timeout: 180_000 }, async () => {
  let packets = 0;
  const alternating = () => ({ interval: 150, ...(packets++ % 2 ? { name: false, services } : {}) });
  const shortened = { raw: { data: [3, 0x03, 0x0d, 0x18, 5, 0x08, ...Buffer.from('Lamp')] } };
  const devices = [
    ...Object.values(ODD_DEVICES),
    { ...heartRateMonitor(), address: undefined, name: 'Alternating', advertising: alternating },
    { ...heartRateMonitor(), address: undefined, name: 'Lamp', advertising: shortened },
  ];
  const nameless = heartRateMonitor({ name: 'Shy', advertising: { name: false, services } });
  const { gateway, page } = await openExample([...devices, nameless], { loss: 0.1 });

  for (const { name } of devices) await readAndStream(page, name);
  await readAndStream(page, 'Unknown device', '');
  await readAndStream(page, 'Shy');
  expect(gateway.stderr).toContain('The client disconnected.');
});

it(
  "the demo's page reads and streams from a device that advertises every 10.24 s",
  { timeout: 180_000 },
  async () => {
    const sleepy = heartRateMonitor({ name: 'Sleepy', advertising: { services, interval: 10_240 } });
    const { page } = await openExample([sleepy], true);
    page.setDefaultTimeout(90_000);
    await readAndStream(page, 'Sleepy');
  },
);
