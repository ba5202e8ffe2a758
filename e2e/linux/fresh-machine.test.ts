// The guide to a Raspberry Pi, step by step. Each test goes on from the one before.
import { createSimulator } from '@gattway/simulator';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { gadget } from '../../packages/radio/test/contract/rig.ts';
import { launchChromium } from '../support/chromium.ts';
import { openGadgetPage } from '../support/gadget-page.ts';
import { freshMachine, TARBALL } from './guest/fresh-machine.ts';
import { Guest } from './guest/guest.ts';

const guest = new Guest();
const kettle = gadget({ value: [42] }, { name: 'Kettle', advertising: { interval: 200 } });
const level = { uuid: 'battery_level', properties: ['read'], value: [73] };
kettle.services.push({ uuid: 'battery_service', characteristics: [level] });
const simulator = createSimulator({ devices: [kettle] });
let browser, adapter, url;

/** Runs a script as root, and resolves with all that it printed. */
async function sh(script) {
  const shell = guest.start('sh', '-ec', `exec 2>&1\n${script}`);
  expect(await shell.exited, `${script}\n${shell.stdout}`).toBe(0);
  return shell.stdout.trim();
}

beforeAll(async () => {
  await guest.boot(freshMachine);
  url = `http://127.0.0.1:${guest.port}`;
  [browser, adapter] = await Promise.all([launchChromium(), guest.plug(simulator)]);
  await sh('sed -i /^gattway:/d /etc/passwd /etc/group');
});
afterAll(async () => {
  await adapter?.unplug();
  await Promise.all([guest.stop(), browser?.close(), simulator.close()]);
});

test('npm installs the command on a machine without a compiler', async () => {
  await sh('for tool in cc c++ g++ make python3; do if command -v $tool; then exit 1; fi; done');
  await sh(`npm install --global ${TARBALL}`);
  expect(await sh('command -v gattway')).toBe('/usr/local/bin/gattway');
});

test('a browser reads a device on hci0 through the link that share prints', async () => {
  const share = guest.start('gattway', 'share', '--port', String(guest.port));
  onTestFinished(() => share.stop('SIGKILL'));
  await vi.waitUntil(() => share.stdout.includes('Ctrl-C') || share.exitCode !== undefined, 200_000);
  const [link] = /http:\S+#gattway=\S+/.exec(share.stdout) ?? [];
  expect(link, share.stderr).toContain(`http://10.0.2.15:${guest.port}/`);

  const page = await browser.newPage();
  page.setDefaultTimeout(90_000);
  // The guest's LAN address is reached through the forwarded port.
  await page.goto(link.replace('10.0.2.15', '127.0.0.1'));
  await page.getByRole('button', { name: 'Kettle' }).click();
  await page.getByRole('region', { name: 'Battery' }).getByText('73 %').first().waitFor();
  await page.close();
  expect(await share.stop()).toBe(0);
});

test('the service runs under systemd, and a plain command acts on its store', async () => {
  const install = `gattway service install --port ${guest.port}`;
  expect(await sh(`${install} --dry-run; test ! -e /etc/gattway`)).toContain('useradd');
  expect(await sh(install)).toMatch(/^ok +gateway +It is running, and its radio is ready/m);
  expect(await sh('systemctl is-enabled gattway')).toBe('enabled');

  await sh('gattway tenant create home --all-devices');
  const [token] = /^eyJ\S+/m.exec(await sh('gattway token create --tenant home'));
  const user = await openGadgetPage(browser, url, token);
  await user.choose('Kettle');
  expect(await user.read('Kettle')).toBe(42);
});

test('uninstalling keeps the data, and a restored backup belongs to the service', async () => {
  await sh('chmod 700 /root; cd /root; systemctl stop gattway; gattway backup copy; gattway restore copy');
  await sh('gattway service uninstall');
  expect(await sh('systemctl show --property=LoadState gattway')).toBe('LoadState=not-found');
  expect(await sh('test -s /var/lib/gattway/gattway.db; find /var/lib/gattway ! -user gattway')).toBe('');
});

test('it takes over an installation made by hand, with its data and its settings', async () => {
  await sh(`units=/usr/local/lib/node_modules/gattway/systemd
    install -m 644 $units/gattway.service /etc/systemd/system/
    install -D -m 755 $units/gattway-admin /usr/local/sbin/gattway-admin
    systemctl enable --now gattway
    chown root: /var/lib/gattway/gattway.db`);
  const output = await sh('gattway service install --max-links 3');
  expect(output).toContain(`listens on 0.0.0.0:${guest.port}`);
  const environment = await sh('tr "\\0" " " </proc/$(systemctl show -P MainPID gattway)/environ');
  expect(environment).toContain('GATTWAY_MAX_LINKS=3');
  expect(await sh('gattway-admin tenant list')).toContain('home');
});
