import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startServer } from '@gattway/server';
import { serveSuite } from './suite-server.ts';

const WEB_ROOT = fileURLToPath(new URL('../../dist/web', import.meta.url));
/** Beyond the longest that the harness itself allows. */
const SILENCE_MS = 130_000;

/** The real server and gateway on a scripted radio, and the suite's pages, for one test file at a time. */
export async function startRunner(checkout, browser, radio) {
  const dataDir = await mkdtemp(join(tmpdir(), 'gattway-wpt-'));
  const start = (port) => startServer({ radio, dataDir, port, webRoot: WEB_ROOT, allowNullOrigin: true });
  let gateway = await start(0);
  await gateway.admin.tenants.create({ name: 'wpt', devices: 'all' });
  const head = await browser.setUp(gateway);

  let lastId = 0;
  let current;
  let clicks = Promise.resolve();
  const commands = {
    ...radio.commands,
    ...browser.commands,
    // There is one mouse.
    click: (x, y) => (clicks = clicks.catch(() => {}).then(() => browser.clickAt(x, y))),
    report: (result) => current.finish(result),
  };
  const suite = await serveSuite(checkout, {
    head,
    user: browser.user,
    currentId: () => current.id,
    call({ test, command, args }) {
      if (test !== current.id) throw new Error('This test is over.');
      return commands[command](...args.map((arg) => arg ?? undefined));
    },
  });

  return {
    /** Resolves with `{subtests, failures}`. */
    async run(file) {
      await browser.goto('about:blank');
      // The files give one address to different devices, and a gateway remembers a device's name.
      await gateway.close();
      gateway = await start(Number(new URL(gateway.url).port));
      for (const { id } of await gateway.admin.grants.list()) await gateway.admin.grants.delete({ id });
      const id = `test-${++lastId}`;
      let silence;
      return new Promise((finish) => {
        const fail = (message) => finish({ subtests: 0, failures: [{ name: 'The page', message }] });
        current = { id, finish };
        radio.reset();
        silence = setTimeout(fail, SILENCE_MS, 'It never reported.');
        browser.goto(suite.urlOf(file)).catch((error) => fail(error.message));
      }).finally(() => clearTimeout(silence));
    },
    async close() {
      suite.close();
      await gateway.close();
      await rm(dataDir, { recursive: true, force: true });
    },
  };
}
