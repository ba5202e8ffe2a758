import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { choose } from '../support/chooser.ts';
import { launchChromium } from '../support/chromium.ts';
import { gattway, startGattway, startProgram } from '../support/command.ts';
import { startSite } from '../../fixtures/site.ts';
import { scratchDirectory } from '../../fixtures/stack.ts';

// A controller in a process of its own. A line on its input makes the board hang up.
const CONTROLLER = `
  import { createSimulator, defaultDevices } from 'gattway/simulator';
  const simulator = createSimulator({ devices: defaultDevices() });
  console.log('port', (await simulator.listen()).port);
  process.stdin.on('data', () => simulator.device('Nordic_Blinky').disconnect());
`;

function blinkyPage(gatewayUrl, token, attributes) {
  return `<!doctype html>
    <script>const nativeBluetooth = navigator.bluetooth;</script>
    <script src="${gatewayUrl}/gattway.js" data-token="${token}" ${attributes}></script>
    <button>Find</button>
    <script>
      const uuid = (id) => '0000' + id + '-1212-efde-1523-785feabcd123';
      const events = [];
      let chosen;
      document.querySelector('button').onclick = () => {
        chosen = navigator.bluetooth.requestDevice({ filters: [{ services: [uuid(1523)] }] });
      };
      async function blink() {
        const device = await chosen;
        device.ongattserverdisconnected = () => events.push('disconnected');
        const service = await (await device.gatt.connect()).getPrimaryService(uuid(1523));
        const [button, led] = await Promise.all([1524, 1525].map((id) => service.getCharacteristic(uuid(id))));
        button.oncharacteristicvaluechanged = (event) => events.push('button ' + event.target.value.getUint8(0));
        await button.startNotifications();
        await led.writeValueWithResponse(Uint8Array.of(1));
        await led.writeValueWithoutResponse(Uint8Array.of(0));
        await led.writeValue(Uint8Array.of(1));
        return (await led.readValue()).getUint8(0);
      }
    </script>`;
}

describe.each([
  { title: 'a browser without Web Bluetooth', args: [], attributes: '' },
  {
    title: 'a Chromium with its own',
    args: ['--enable-features=WebBluetooth'],
    attributes: 'data-mode="always"',
  },
])('in $title', ({ args, attributes }) => {
  let browser;
  beforeAll(async () => void (browser = await launchChromium(args)));
  afterAll(() => browser.close());

  async function open(url) {
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    await page.goto(url);
    return page;
  }

  it('the demo plots a heart rate, and stops cleanly', async () => {
    const demo = await startGattway(['demo']);
    const page = await open(await demo.printed(/(http\S+heart-rate\S+)\n/));
    expect(page.url()).not.toContain('gattway=');

    await page.getByRole('button', { name: 'Choose a monitor' }).click();
    await choose(page, 'Heart Rate Monitor');
    await expect
      .poll(async () => (await page.getAttribute('#trace', 'points'))?.split(' ').length ?? 0)
      .toBeGreaterThan(1);
    expect(Number(await page.textContent('#rate'))).toBeGreaterThan(40);
    expect(await page.textContent('#battery')).toBe('87 %');

    expect(await demo.stop('SIGINT')).toBe(0);
    await expect.poll(() => page.textContent('#status')).toBe('Disconnected');
  });

  it('a page on another origin uses a device behind a controller in another process', async () => {
    const controller = startProgram(['--input-type=module', '--eval', CONTROLLER]);
    const radio = `tcp://127.0.0.1:${await controller.printed(/port (\d+)\n/)}`;
    const data = ['--data-dir', await scratchDirectory()];
    const gateway = await startGattway(['serve', '--radio', radio, ...data]);
    await gattway('tenant', 'create', 'acme', '--all-devices', ...data);
    const token = await gattway('token', 'create', '--tenant', 'acme', ...data);
    const page = await open(await startSite({ '/': blinkyPage(gateway.url, token, attributes) }));
    expect(await page.evaluate('nativeBluetooth !== undefined')).toBe(args.length > 0);

    await page.getByRole('button', { name: 'Find' }).click();
    await choose(page, 'Nordic_Blinky');
    const blinks = ['button 1', 'button 0', 'button 1'];
    expect(await page.evaluate('blink()')).toBe(1);
    expect(await page.evaluate('events.splice(0)')).toEqual(blinks);

    await page.evaluate('chosen.then((device) => device.gatt.disconnect())');
    expect(await page.evaluate('blink()')).toBe(1);
    controller.child.stdin.write('\n');
    await expect.poll(() => page.evaluate('events')).toEqual(['disconnected', ...blinks, 'disconnected']);
    expect(await page.evaluate('chosen.then((device) => device.gatt.connected)')).toBe(false);

    expect(await gateway.stop('SIGTERM')).toBe(0);
    expect(gateway.stderr).not.toContain(token);
  });
});
