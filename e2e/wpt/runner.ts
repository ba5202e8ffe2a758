import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startServer } from '@gattway/server';
import { ScriptedRadio } from './scripted-radio.ts';
import { serveSuite } from './suite-server.ts';

const WEB_ROOT = fileURLToPath(new URL('../../dist/web', import.meta.url));
/** Beyond the longest that the harness itself allows. */
const SILENCE_MS = 130_000;

/** The real server and gateway on a scripted radio, and the suite's pages, for one test file at a time. */
export async function startRunner(checkout, browser) {
  const dataDir = await mkdtemp(join(tmpdir(), 'gattway-wpt-'));
  const radio = new ScriptedRadio();
  const start = () => startServer({ radio, dataDir, port: 0, webRoot: WEB_ROOT, allowNullOrigin: true });
  let gateway = await start();
  await gateway.admin.tenants.create({ name: 'wpt', devices: 'all' });

  let lastId = 0;
  let current;
  let clicks = Promise.resolve();
  const commands = {
    ...radio.commands,
    // There is one mouse.
    click: (x, y) => (clicks = clicks.catch(() => {}).then(() => browser.clickAt(x, y))),
    report: (result) => current.finish(result),
  };
  const suite = await serveSuite(checkout, {
    current: () => current,
    call({ test, command, args }) {
      if (test !== current.id) throw new Error('This test is over.');
      return commands[command](...args.map((arg) => arg ?? undefined));
    },
  });

  return {
    /** Resolves with `{subtests, failures}`. */
    async run(file) {
      // The files give one address to different devices, and a gateway remembers a device's name.
      await gateway.close();
      gateway = await start();
      // A subject of its own keeps each test from the grants of the last.
      const id = `test-${++lastId}`;
      const { token } = await gateway.admin.tokens.create({ tenant: 'wpt', subject: id, scan: true });
      const polyfillTag = `<script src="${gateway.url}/gattway.js" data-token="${token}" data-mode="always"></script>`;
      let silence;
      return new Promise((finish) => {
        const fail = (message) => finish({ subtests: 0, failures: [{ name: 'The page', message }] });
        current = { id, polyfillTag, finish };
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
