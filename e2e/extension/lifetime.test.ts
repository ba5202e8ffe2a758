/* global level */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { startScene } from '../engines/scene.ts';
import { launchWithExtension } from '../support/extension-browsers.ts';
import { saveGateway } from '../support/extension-user.ts';
import { requireEngine } from '../support/require-engine.ts';
import { SiteTab } from './tab.ts';

/** Browsers stop a background that has been idle for 30 s. */
const IDLE_MS = 38_000;

/** Leaves a hidden page connected, which writes back whatever it is notified of. */
async function connectAndLeave(engine) {
  // With no grace, a socket that was lost and replaced would end the connection too.
  const { stack, token, site, peripheral } = await startScene({ token: { extension: true }, graceMs: 0 });
  const browser = await launchWithExtension(engine, { isDetachable: true });
  onTestFinished(() => browser.quit());
  expect(await saveGateway(browser.options, stack.url, token)).toMatch('Connected');

  const tab = await new SiteTab(engine).open(browser);
  await browser.options.close();
  await tab.goto(await site(''));
  await tab.connectLamp();
  await tab.run(async () => {
    level.oncharacteristicvaluechanged = () => level.writeValue(level.value);
    await level.startNotifications();
  });
  await browser.openPage();
  // A background that has a debugger is never stopped.
  await browser.detach?.();
  return peripheral;
}

const engines = ['chromium', 'firefox'].filter((engine) => requireEngine(engine));

it.runIf(engines.length > 0)(
  "an idle connection outlives the background's 30 s limit",
  { timeout: 180_000 },
  async () => {
    const peripherals = await Promise.all(engines.map(connectAndLeave));
    await sleep(IDLE_MS);
    for (const [index, peripheral] of peripherals.entries()) {
      const remote = peripheral.characteristic(0xaa01);
      expect.soft(peripheral.connected, engines[index]).toBe(true);
      remote.notify([42]);
      await expect
        .poll(() => remote.writes.map(([value]) => value), { message: engines[index] })
        .toEqual([42]);
    }
  },
);
