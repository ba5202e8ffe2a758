// `attach` of the built package, in any browser that Playwright drives.
import { startTestGateway } from 'gattway/testing';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { selfSigned } from '../../fixtures/certificate.ts';
import { startSite } from '../../fixtures/site.ts';

const lamp = (name) => ({
  name,
  services: [
    {
      uuid: 0xffa0,
      characteristics: [{ uuid: 0xffa1, properties: ['read', 'write', 'notify'] }],
    },
  ],
});

/** Connects as it loads, so with no gesture, and shows the lamp's level. */
const APP = `(async () => {
  const show = (text) => (document.querySelector('output').textContent = text);
  try {
    const device = await navigator.bluetooth.requestDevice({ filters: [{ services: [0xffa0] }] });
    const service = await (await device.gatt.connect()).getPrimaryService(0xffa0);
    const level = await service.getCharacteristic(0xffa1);
    level.oncharacteristicvaluechanged = () => show(device.name + ' ' + level.value.getUint8(0));
    await level.startNotifications();
    await Promise.all(Array.from({ length: 20 }, (_, i) => level.writeValue(Uint8Array.of(i))));
    await level.readValue();
  } catch (error) {
    show(error.name + ': ' + error.message);
  }
})()`;
const PAGE = `<!doctype html><output></output><script nonce="app">${APP}</script>`;
const STRICT = { 'content-security-policy': "default-src 'none'; script-src 'nonce-app'" };

const shown = (scope) => expect.poll(() => scope.locator('output').textContent());

export function testAttach(engine, launch) {
  describe(`attach in ${engine}`, { timeout: 60_000 }, () => {
    let browser;
    beforeAll(async () => void (browser = await launch()));
    afterAll(() => browser?.close());

    async function start(devices = [lamp('Lamp')]) {
      const gateway = await startTestGateway({ devices });
      const context = await browser.newContext({ ignoreHTTPSErrors: true });
      const faults = [];
      context.on('weberror', (thrown) => faults.push(thrown.error().message));
      onTestFinished(async () => {
        await context.close();
        await gateway.close();
        // Firefox reports that a strict policy blocks its own request for an icon.
        expect(faults.filter((fault) => !fault.includes('/favicon.ico'))).toEqual([]);
      });
      return { gateway, context, page: await context.newPage(), device: gateway.simulator.devices[0] };
    }

    it('serves an https page with a strict policy, and frees the device when the page goes', async () => {
      const routes = { '/': { body: PAGE, headers: STRICT }, '/other': 'Other' };
      const site = await startSite(routes, { tls: selfSigned() });
      const { gateway, page, device } = await start();
      await gateway.attach(page);
      await page.goto(site);
      await shown(page).toBe('Lamp 19');
      const level = device.characteristic(0xffa1);
      expect(level.writes.map(([value]) => value)).toEqual([...Array(20).keys()]);

      await page.evaluate("history.pushState(null, '', '/#moved')");
      level.notify([42]);
      await shown(page).toBe('Lamp 42');

      await page.goto(`${site}/other`);
      await expect.poll(() => device.connected).toBe(false);
      await page.goto(site);
      await shown(page).toBe('Lamp 19');
      await page.close();
      await expect.poll(() => device.connected).toBe(false);
    });

    it('serves a public origin that may run no script at all', async () => {
      const { gateway, context, page } = await start();
      const headers = { 'content-security-policy': "default-src 'none'" };
      await context.route('https://shop.example/', (route) =>
        route.fulfill({ contentType: 'text/html', headers, body: '<output></output>' }),
      );
      await gateway.attach(context);
      await page.goto('https://shop.example/');
      await page.evaluate(APP);
      await shown(page).toBe('Lamp 19');
    });

    it('serves frames of any origin, and frees the device when they go', async () => {
      const other = (await startSite({ '/': PAGE })).replace('127.0.0.1', 'localhost');
      const site = await startSite({
        '/': `<iframe id=same src=/app></iframe><iframe id=allowed allow=bluetooth src=${other}></iframe>`,
        '/app': PAGE,
      });
      const { gateway, page, device } = await start();
      await gateway.attach(page);
      await page.goto(site);
      await expect.poll(() => device.characteristic(0xffa1).writes).toHaveLength(40);
      for (const id of ['#same', '#allowed']) await shown(page.frameLocator(id)).toMatch(/^Lamp \d+$/);
      await page.evaluate("document.querySelectorAll('iframe').forEach((frame) => frame.remove())");
      await expect.poll(() => device.connected).toBe(false);
    });

    it("takes the place of a page's own Gattway tag, beside another test's gateway", async () => {
      const [first, second] = [await start([lamp('First')]), await start([lamp('Second')])];
      const { url, token } = second.gateway;
      const tag = `<script src="${url}/gattway.js" data-token="${token}" data-mode="always"></script>`;
      const site = await startSite({ '/': tag + PAGE });
      for (const { gateway, page } of [first, second]) {
        await gateway.attach(page);
        await page.goto(site);
      }
      await shown(first.page).toBe('First 19');
      await shown(second.page).toBe('Second 19');
    });

    it('lets the test choose, or show the chooser, whichever was attached last', async () => {
      const site = await startSite({
        '/': PAGE,
        '/button': `<output></output><button>Go</button><script>document.querySelector('button').onclick = () => ${APP}</script>`,
      });
      const { gateway, context, page } = await start([lamp('Hall'), lamp('Porch')]);
      await expect(gateway.attach(page, { choose: 'Porch' })).rejects.toThrow('must be a function');
      const wanted = 'Porch';
      await gateway.attach(context, { choose: (found) => found.find(({ name }) => name === wanted) });
      await page.goto(site);
      await shown(page).toBe('Porch 19');

      await gateway.attach(page, { choose: () => null });
      await page.reload();
      await shown(page).toMatch(/^NotFoundError: User cancelled/);

      await gateway.attach(context, { chooser: true });
      await page.goto(`${site}/button`);
      await page.getByRole('button', { name: 'Go' }).click();
      await page.getByRole('option', { name: 'Hall' }).click();
      await page.getByRole('button', { name: 'Connect', exact: true }).click();
      await shown(page).toBe('Hall 19');
    });

    it('leaves the page as it was once the gateway has closed', async () => {
      const site = await startSite({ '/': PAGE });
      const { gateway, page } = await start();
      await gateway.attach(page);
      await page.goto(site);
      await shown(page).toBe('Lamp 19');
      await gateway.close();
      await page.reload();
      expect(await page.evaluate('navigator.bluetooth?.gattway')).toBeUndefined();
    });
  });
}
