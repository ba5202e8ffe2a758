import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { ENGINES } from '../../e2e/support/browsers.ts';
import { setup as installChromium } from '../../e2e/support/chromium.ts';
import { launchWithExtension } from '../../e2e/support/extension-browsers.ts';
import { pick, saveGateway } from '../../e2e/support/extension-user.ts';
import { summary } from '../contest.ts';
import { NAME } from '../profile.ts';
import { figure, percent } from '../report.ts';
import { median } from '../statistics.ts';

const BROWSERS = { chromium: 'Chromium', firefox: 'Firefox' };
const COUNT = 20_000;
const ROUNDS = 5;
const TARGET = 5000;

/** The same page twice: `/tag` has the script tag, which takes the place of the extension. */
async function serveSite(rig, { url, token }) {
  const entryPoints = [fileURLToPath(new URL('../workloads.ts', import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, write: false, globalName: 'bench' });
  const tag = `<script src="${url}/gattway.js" data-token="${token}" data-mode="always"></script>`;
  const body = `<script src="/bench.js"></script>
    <button onclick="chosen = bench.WORKLOADS.connect(navigator.bluetooth)">Find</button>`;
  const files = {
    '/bench.js': ['text/javascript', outputFiles[0].text],
    '/tag': ['text/html', `<!doctype html>${tag}${body}`],
    '/extension': ['text/html', `<!doctype html>${body}`],
  };
  const site = createServer((request, response) => {
    const [type, text] = files[request.url] ?? ['text/plain'];
    response.writeHead(text ? 200 : 404, { 'content-type': `${type}; charset=utf-8` }).end(text);
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  rig.onClose(() => site.close());
  return `http://127.0.0.1:${site.address().port}`;
}

async function openWithDevice(browser, url, findChooser) {
  const page = await browser.openPage();
  await page.goto(url);
  await pick(page, 'Find');
  const chooser = await findChooser(page);
  await pick(chooser, NAME);
  await pick(chooser, 'Connect');
  await page.run('chosen');
  return page;
}

/** Each way's rates. They take turns, after a round that warms the compilers. */
async function measure(rig, engine) {
  const controller = await rig.controller();
  const gateway = await rig.gateway(controller.url);
  const site = await serveSite(rig, gateway);
  const browser = await launchWithExtension(engine);
  rig.onClose(browser.quit);
  const flags = ['--tenant', 'bench', '--extension', '--data-dir', gateway.dataDir];
  await saveGateway(browser.options, gateway.url, await rig.command('token', 'create', ...flags));
  const pages = {
    tag: await openWithDevice(browser, `${site}/tag`, (page) => page),
    extension: await openWithDevice(browser, `${site}/extension`, () => browser.findPage('/prompt.html')),
  };

  const rates = { tag: [], extension: [] };
  for (let round = 0; round <= (rig.short ? 1 : ROUNDS); round++) {
    for (const [way, page] of Object.entries(pages)) {
      await controller.call('untilIdle');
      await page.focus();
      const ms = await page.run(`bench.WORKLOADS.stream(navigator.bluetooth, ${COUNT})`);
      if (round > 0) rates[way].push((1000 * COUNT) / ms);
    }
  }
  return { ...rates, version: browser.version.split('.')[0] };
}

export async function extension(rig, report) {
  installChromium();
  const rows = [];
  for (const [engine, name] of Object.entries(BROWSERS)) {
    const missing = ENGINES[engine].missing();
    if (missing) throw new Error(`${missing}.`);
    const part = rig.part();
    const { tag, extension, version } = await measure(part, engine);
    await part.close();
    const rate = median(extension);
    rows.push([`${name} ${version}`, summary(tag), summary(extension), percent(rate / median(tag))]);
    report.target(
      `Notifications through the extension, ${name}: ${figure(TARGET)} a second`,
      figure(rate),
      rate >= TARGET,
    );
  }
  report.heading('Notifications through the extension');
  report.note('Values of 20 bytes a second, from an unpaced radio with no delay.');
  report.table(['Browser', 'Script tag', 'Extension', 'Of the tag'], rows);
}
