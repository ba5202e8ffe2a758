import { createSimulator } from '@gattway/simulator';
import { expect, it, onTestFinished } from 'vitest';
import { startSite } from '../../fixtures/site.ts';
import { scratchDirectory } from '../../fixtures/stack.ts';
import { COUNTER, counterDevice, SERVICE } from '../chaos/counter-device.ts';
import { Ledger } from '../chaos/ledger.ts';
import { choose } from '../support/chooser.ts';
import { launchChromium } from '../support/chromium.ts';
import { CLI, gattway, startGattway, startProgram } from '../support/command.ts';

// It knows nothing of radios, and never retries: each disconnection gets one connect().
const pageOf = (url, token) => `<!doctype html>
  <script src="${url}/gattway.js" data-token="${token}" data-mode="always"></script>
  <button>Find</button>
  <script>
    const events = [];
    const streams = [];
    let device;
    navigator.bluetooth.onavailabilitychanged = ({ value }) => events.push('available: ' + value);
    async function stream() {
      events.push('connect ' + device.id);
      const service = await (await device.gatt.connect()).getPrimaryService('${SERVICE}');
      const counter = await service.getCharacteristic('${COUNTER}');
      const numbers = [];
      streams.push(numbers);
      counter.oncharacteristicvaluechanged = () => numbers.push(counter.value.getUint32(0, true));
      await counter.startNotifications();
    }
    onunhandledrejection = ({ reason }) => events.push(String(reason));
    document.querySelector('button').onclick = async () => {
      const chosen = await navigator.bluetooth.requestDevice({ acceptAllDevices: true, optionalServices: ['${SERVICE}'] });
      if (device) return void (window.isSameObject = chosen === device);
      device = chosen;
      device.ongattserverdisconnected = () => {
        events.push('disconnected');
        return stream();
      };
      await stream();
    };
  </script>`;

it(
  'a page streams from a device that walks from the gateway to a satellite',
  { timeout: 90_000 },
  async () => {
    const office = createSimulator({ air: true });
    onTestFinished(() => office.close());
    const hall = office.addController();
    const tag = office.add(counterDevice('Tag', 'sound', new Ledger()));
    const walkTo = (fromOffice, fromHall) => {
      office.setSignal(tag, fromOffice);
      hall.setSignal(tag, fromHall);
    };
    walkTo(-45, null);

    const data = ['--data-dir', await scratchDirectory()];
    const [gateway, browser] = await Promise.all([
      startGattway(['serve', '--radio', (await office.listen()).url, ...data]),
      launchChromium(),
    ]);
    onTestFinished(() => browser.close());
    await gattway('tenant', 'create', 'acme', '--all-devices', ...data);
    const [token, key] = await Promise.all([
      gattway('token', 'create', '--tenant', 'acme', ...data),
      gattway('satellite', 'add', 'hall', ...data),
    ]);
    const satellite = startProgram(
      [CLI, 'satellite', 'run', gateway.url, '--radio', (await hall.listen()).url],
      {
        env: { ...process.env, GATTWAY_SATELLITE_KEY: key },
      },
    );
    await satellite.printed(/^Joined (\S+)\n/m);

    const page = await browser.newPage();
    await page.goto(await startSite({ '/': pageOf(gateway.url, token) }));
    const find = async () => {
      await page.getByRole('button', { name: 'Find' }).click();
      await choose(page, 'Tag');
    };
    /** Waits for 20 more values on the page's connection of this number. */
    async function streamsOn(connection) {
      const count = () => page.evaluate(`streams[${connection}]?.length ?? 0`);
      await expect.poll(count, { timeout: 40_000, interval: 50 }).toBeGreaterThan((await count()) + 20);
    }
    const holders = () => [office, hall].map(({ linkCount }) => linkCount);

    await find();
    await streamsOn(0);
    const id = await page.evaluate('device.id');
    expect(holders()).toEqual([1, 0]);

    // In the doorway the satellite has the better signal, but a link that is up stays where it is.
    walkTo(-90, -55);
    await streamsOn(0);
    expect(holders()).toEqual([1, 0]);

    // The satellite has never heard the device, which has not advertised since it came into range.
    walkTo(null, -45);
    await streamsOn(1);
    expect(holders()).toEqual([0, 1]);

    await find();
    await page.waitForFunction('window.isSameObject !== undefined');
    expect(await page.evaluate('isSameObject')).toBe(true);
    expect(await page.evaluate('events')).toEqual([`connect ${id}`, 'disconnected', `connect ${id}`]);
    expect(await page.evaluate('device.id')).toBe(id);
    for (const numbers of await page.evaluate('streams')) {
      expect(numbers).toEqual(numbers.map((_, index) => numbers[0] + index));
    }
    expect(office.violations).toEqual([]);
  },
);
