import { onTestFinished } from 'vitest';
import { startSite } from '../../fixtures/site.ts';
import { choose } from './chooser.ts';

// For devices with the characteristic 0xff01 in the service 0xff00.
const SCRIPT = `
  const devices = {};
  const notified = {};
  document.querySelector('button').onclick = async () => {
    const device = await navigator.bluetooth.requestDevice({ acceptAllDevices: true, optionalServices: [0xff00] });
    devices[device.name] = device;
  };
  async function valueOf(name) {
    const service = await (await devices[name].gatt.connect()).getPrimaryService(0xff00);
    return service.getCharacteristic(0xff01);
  }
  async function read(name) {
    try {
      return (await (await valueOf(name)).readValue()).getUint8(0);
    } catch (error) {
      return error.name + ': ' + (error.cause ?? error).message;
    }
  }
  async function subscribe(name) {
    const value = await valueOf(name);
    notified[name] = [];
    value.oncharacteristicvaluechanged = () => notified[name].push(value.value.getUint8(0));
    await value.startNotifications();
  }`;

/** A page on someone else's site that uses gadgets by name, until the test ends. */
export async function openGadgetPage(browser, url, token) {
  const html = `<!doctype html>
    <meta name="viewport" content="width=device-width">
    <script src="${url}/gattway.js" data-token="${token}" data-mode="always"></script>
    <button>Find</button>
    <script>${SCRIPT}</script>`;
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  page.setDefaultTimeout(90_000);
  await page.goto(await startSite({ '/': html }));
  const dialog = page.getByRole('dialog');
  const press = (name) => page.getByRole('button', { name, exact: true }).click();
  return {
    page,
    dialog,
    press,
    async choose(name) {
      await press('Find');
      await choose(page, name);
      await page.waitForFunction(`devices[${JSON.stringify(name)}]`);
    },
    /** Connects if need be. Resolves with the value's first byte, or with the error as text. */
    read: (name) => page.evaluate(`read(${JSON.stringify(name)})`),
    subscribe: (name) => page.evaluate(`subscribe(${JSON.stringify(name)})`),
    disconnect: (name) => page.evaluate(`devices[${JSON.stringify(name)}].gatt.disconnect()`),
  };
}
