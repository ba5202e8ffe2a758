import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startSite } from '../../fixtures/site.ts';
import { findChromium } from '../support/chromium.ts';

/** A page that knows nothing of Gattway, and may connect to nowhere. */
const PAGE = {
  headers: { 'content-security-policy': "default-src 'none'; script-src 'nonce-app'" },
  body: `<button>Connect</button><output></output><script nonce="app">
    document.querySelector('button').onclick = async () => {
      const device = await navigator.bluetooth.requestDevice({ filters: [{ services: ['battery_service'] }] });
      const service = await (await device.gatt.connect()).getPrimaryService('battery_service');
      const level = await (await service.getCharacteristic('battery_level')).readValue();
      document.querySelector('output').value = device.name + ': ' + level.getUint8(0) + ' %';
    };
  </script>`,
};

/** Gives a project the first example of its own copy of docs/testing.md, and a site to run it on. */
export async function addDocumentedTest(project) {
  const guide = await readFile(join(project, 'node_modules/gattway/docs/testing.md'), 'utf8');
  const example = /```js\n(.*?)```/s.exec(guide)[1];
  // Playwright loads the first as an ES module. It turns the second into CommonJS, as in a new project.
  for (const file of ['module.spec.mjs', 'common.spec.ts']) await writeFile(join(project, file), example);
  const use = { baseURL: await startSite({ '/': PAGE }), launchOptions: { executablePath: findChromium() } };
  const config = JSON.stringify({ use, workers: 2, timeout: 120_000, expect: { timeout: 30_000 } });
  await writeFile(join(project, 'playwright.config.mjs'), `export default ${config};`);
  return example;
}
