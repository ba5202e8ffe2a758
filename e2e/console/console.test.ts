import { describe, expect, it } from 'vitest';
import { CLI, gattway, startGattway, startProgram } from '../support/command.ts';
import {
  answer,
  choose,
  copy,
  fill,
  follow,
  LAN_HOST,
  linkTo,
  press,
  see,
  useBrowser,
} from '../support/console.ts';
import { startTestHub } from '../../fixtures/hub.ts';
import { startSite } from '../../fixtures/site.ts';
import { scratchDirectory, startStack } from '../../fixtures/stack.ts';

const open = useBrowser();

const AS_IF_ON_A_TERMINAL = ['--import', 'data:text/javascript,process.stdout.isTTY=true'];
const MONITOR = 'Heart Rate Monitor';

const batteryPage = (tag) => `<!doctype html>${tag}<button>Read</button><output></output>
  <script>
    document.querySelector('button').onclick = async () => {
      const device = await navigator.bluetooth.requestDevice({ acceptAllDevices: true, optionalServices: ['battery_service'] });
      const service = await (await device.gatt.connect()).getPrimaryService('battery_service');
      const value = await (await service.getCharacteristic('battery_level')).readValue();
      document.querySelector('output').value = 'Battery ' + value.getUint8(0);
    };
  </script>`;

async function readBattery(page, shownAs = MONITOR) {
  await press(page, 'Read');
  await see(page.getByRole('option'), shownAs);
  expect(await page.getByRole('option').count()).toBe(1);
  await choose(page, MONITOR);
  await see(page, 'Battery 87');
}

describe('the console', { timeout: 180_000 }, () => {
  it('takes a new operator from the first start to a page on another origin that reads a device', async () => {
    const serve = ['serve', '--radio', 'virtual', '--port', '0', '--data-dir', await scratchDirectory()];
    const server = startProgram([...AS_IF_ON_A_TERMINAL, CLI, ...serve]);
    const link = await server.printed(/^(\S+#sign-in=\S+)\n/m);
    const site = await startSite({ '/': () => batteryPage(tag) });

    const page = await open(link);
    const hosts = new Set();
    page.on('request', (request) => hosts.add(new URL(request.url()).host));
    await see(page.getByRole('row', { name: 'This gateway' }), '0 of 8');
    expect(page.url()).not.toContain('sign-in');
    expect(await page.evaluate('document.cookie')).toBe('');
    await page.reload();

    await follow(page, 'Create a tenant');
    await press(page, 'New tenant');
    await fill(page, 'Name', 'no/slashes');
    await answer(page, 'Create');
    await see(page.locator('#name-notes'), 'Expected up to 64 letters');
    await fill(page, 'Name', 'clinic');
    await page.keyboard.press('Enter');

    await follow(page, 'Assign devices');
    await page.getByRole('row', { name: MONITOR }).click();
    await see(page, 'Heart rate sensor');
    await page.getByRole('img', { name: 'Signal strength' }).waitFor();
    await press(page, 'Label');
    await fill(page, 'Label', '<b>Room 2');
    await answer(page, 'Save');
    await press(page, 'Assign to a tenant');
    await answer(page, 'Assign');
    await see(page, 'address=c0:47:57:00:00:01');

    await follow(page, 'Access', 'Tokens');
    await press(page, 'New token');
    await fill(page, 'Origins', site);
    await answer(page, 'Create');
    await see(page, 'Expires in 1 day');
    await page.getByRole('img', { name: 'QR code' }).waitFor();
    const tag = await copy(page, 'script tag');
    await answer(page, 'Done');

    const visitor = await open(site);
    await readBattery(visitor, '<b>Room 2');

    await follow(page, 'Devices');
    await page.getByRole('row', { name: 'Held by clinic' }).click();
    await see(page, site);
    await press(page, 'Release');
    await answer(page, 'Release');
    await follow(page, 'Audit log');
    await see(page.getByRole('row', { name: 'Disconnected' }), '<b>Room 2');
    await follow(page, 'Sessions');
    await see(page, site);
    await follow(page, 'Tokens');
    await page.getByRole('row', { name: site }).getByRole('button', { name: 'Revoke' }).click();
    await answer(page, 'Revoke');
    await expect
      .poll(() => visitor.evaluate('navigator.bluetooth.gattway.error?.message'))
      .toContain('revoked');

    expect([...hosts]).toEqual([new URL(link).host]);
    expect(server.stderr).not.toContain(link.split('=')[1]);
    await see(await open(link), 'The URL did not work');
  });

  it('prints no link into a log, and names the command that prints one', async () => {
    const data = ['--data-dir', await scratchDirectory()];
    const server = await startGattway(['serve', '--radio', 'virtual', ...data]);
    await expect.poll(() => server.stderr).toContain('gattway console link');
    expect(server.stdout + server.stderr).not.toContain('#sign-in');

    // On plain http there is no navigator.clipboard, and a cookie cannot be Secure.
    const link = await gattway('console', 'link', ...data);
    const page = await open(link.replace(server.url, server.url.replace('127.0.0.1', LAN_HOST)));
    await press(page, 'Account: Operator This gateway');
    expect(await page.evaluate('isSecureContext')).toBe(false);
    await answer(page, 'Sign in on another device');
    expect(await copy(page, 'sign-in url')).toMatch(/^http:\/\/gateway\.test:\d+\/#sign-in=[0-9a-f]{64}$/);

    await gattway('console', 'link', '--sign-out', ...data);
    await see(page, 'You are signed out');
  });

  it("lets an admin's member open an app with one click, until they are removed", async () => {
    const stack = await startStack();
    const { link } = await stack.admin.members.invite({ tenant: 'acme', name: 'Ada', role: 'admin' });
    const site = await startSite({ '/app': () => batteryPage(tag) });
    const ada = await open(linkTo(stack, link));
    await follow(ada, 'Apps');
    await press(ada, 'Add an app');
    await fill(ada, 'Name', 'Battery');
    await fill(ada, 'URL', `http://${LAN_HOST}/`);
    await see(ada, 'data-allow-insecure');
    await fill(ada, 'URL', `${site}/app`);
    await ada.getByLabel('Only those that match a rule').check();
    await fill(ada, 'Rule 1 value', 'Heart');
    const tag = await copy(ada, 'tag that the page needs');
    await answer(ada, 'Add');
    await see(ada, 'prefix=Heart');
    await follow(ada, 'Access', 'Members');
    await press(ada, 'Invite someone');
    await fill(ada, 'Name', 'Bob');
    await answer(ada, 'Invite');
    const invitation = await copy(ada, 'sign-in url');

    await ada.goto(invitation);
    await press(ada, 'Stay signed in');

    const bob = await open(invitation);
    const [app] = await Promise.all([bob.context().waitForEvent('page'), press(bob, 'Open Battery')]);
    expect(await bob.getByRole('navigation').getByRole('link').allInnerTexts()).toEqual(['Apps', 'Explorer']);
    await readBattery(app);
    expect(await app.evaluate('[location.href, opener]')).toEqual([`${site}/app`, null]);
    expect(await stack.admin.tokens.list()).toMatchObject([
      { subject: 'member:Bob', origins: [site], devices: [{ prefix: 'Heart' }] },
    ]);

    await follow(ada, 'Access', 'Members');
    await press(ada, 'Remove Bob');
    await answer(ada, 'Remove');
    await expect.poll(() => stack.admin.sessions.list()).toEqual([]);
    await see(bob, 'You are signed out');
  });

  it('on a hub, gives the command that joins a gateway, and then reaches its devices', async () => {
    const data = ['--data-dir', await scratchDirectory()];
    await startGattway(['hub', ...data]);
    await gattway('tenant', 'create', 'clinic', '--all-devices', ...data);
    const page = await open(await gattway('console', 'link', ...data));
    await follow(page, 'Add a gateway');
    await fill(page, 'Name', 'lab pi');
    await answer(page, 'Add');
    const [, key, command] = /^GATTWAY_HUB_KEY=(\S+) gattway (.*)$/.exec(
      await copy(page, 'in a terminal, until you close it'),
    );
    expect(await copy(page, 'as a service, such as on a raspberry pi')).toBe(
      `echo ${key} | sudo gattway ${command.replace('serve', 'service install')} --hub-key-file -`,
    );
    await see(page.getByRole('row', { name: 'lab pi' }), 'Never joined');
    await see(page.getByRole('dialog'), 'Waiting for it to join');

    const env = {
      ...process.env,
      GATTWAY_HUB_KEY: key,
      GATTWAY_RADIO: 'virtual',
      GATTWAY_DATA_DIR: await scratchDirectory(),
    };
    const pi = await startGattway(command.split(' '), { env });
    await see(page.getByRole('dialog'), 'It has joined');
    await answer(page, 'Done');
    await see(page.getByRole('row', { name: 'lab pi' }), '0 of 8');

    await follow(page, 'Access', 'Tokens');
    await press(page, 'New token');
    await page.getByText('Limit what it allows').click();
    await page.getByLabel('Only those that match a rule').check();
    await fill(page, 'Rule 1 value', 'Heart');
    await answer(page, 'Create');
    const tag = await copy(page, 'script tag');
    await answer(page, 'Done');
    await readBattery(await open(await startSite({ '/': batteryPage(tag) })));

    await follow(page, 'Devices');
    await see(page, 'Held by clinic');
    await follow(page, 'Explorer');
    await press(page, 'Choose a device');
    await choose(page, MONITOR);
    await see(page, '87 %');
    await follow(page, 'Devices');
    await pi.stop();
    await see(page, 'lab pi is offline');
    await follow(page, 'Gateways');
    await see(page.getByRole('row', { name: 'lab pi' }), 'Last seen');
  });

  it('gives a command that works for a hub on plain http too, and warns of it', async () => {
    const hub = await startTestHub();
    const url = hub.url.replace('127.0.0.1', LAN_HOST);
    const page = await open(linkTo({ url }, await hub.admin.members.operatorLink()));
    await press(page, 'Add a gateway');
    await fill(page, 'Name', 'pi');
    await answer(page, 'Add');
    expect(await copy(page, 'in a terminal, until you close it')).toContain(
      ` --hub ${url} --hub-allow-insecure`,
    );
    await see(page, 'cross the network unencrypted');
  });

  it('explores a device: names, decoded values, writes, errors and a plot', async () => {
    const stack = await startStack({ devices: [] });
    const centivolts = [0x06, 0xfe, 0x28, 0x27, 1, 0, 0];
    const probe = stack.simulator.add({
      name: 'Probe',
      services: [
        { uuid: 'environmental_sensing', characteristics: [{ uuid: 'temperature', value: [0x66, 0x08] }] },
        {
          uuid: 0xffa0,
          characteristics: [
            {
              uuid: 0xffa1,
              properties: ['read', 'notify'],
              value: [0x4a, 0x01],
              descriptors: [
                { uuid: 0x2901, value: 'Supply' },
                { uuid: 0x2904, value: centivolts },
              ],
            },
            { uuid: 0xffa2, properties: ['read', 'write'], value: [0], maxLength: 4 },
          ],
        },
      ],
    });
    const page = await open(
      linkTo(stack, (await stack.admin.members.invite({ tenant: 'acme', name: 'Bob' })).link),
    );
    await follow(page, 'Explorer');
    await press(page, 'Choose a device');
    await choose(page, 'Probe');
    await see(page.getByRole('region', { name: 'Environmental Sensing' }), '21.50 °C');
    await press(page, 'Read Supply');
    await see(page, '3.30 V');
    await press(page, 'Subscribe: Supply');
    await see(page, 'Unsubscribe');
    probe.characteristic(0xffa1).notify([0x2c, 0x01]);
    await see(page, '3.00 V');
    await press(page, 'Unsubscribe: Supply');
    await page.getByRole('button', { name: 'Subscribe: Supply', exact: true }).waitFor();
    await expect.poll(() => probe.characteristic(0xffa1).subscribed).toBe(false);
    expect(
      await page.getByRole('img', { name: 'Plot of Supply' }).locator('polyline').getAttribute('points'),
    ).toBe('0.0,0.0 9.1,100.0');

    const setting = page.getByRole('group', { name: '0xffa2' });
    for (const [notation, text, outcome] of [
      ['Hex', '01 A0', 'Wrote 2 bytes'],
      ['Hex', 'hello', '"hello" is not hex'],
      ['Text', 'hi\\n', 'Wrote 3 bytes'],
      ['Text', 'too long', 'invalid value length'],
    ]) {
      await setting.getByLabel('Notation').selectOption(notation);
      await fill(setting, 'Value for 0xffa2', text);
      await press(setting, 'Write 0xffa2');
      await see(setting, outcome);
    }
    expect(probe.characteristic(0xffa2).writes.map((bytes) => bytes.toString('hex'))).toEqual([
      '01a0',
      '68690a',
      Buffer.from('too long').toString('hex'),
    ]);

    const link = page.getByRole('region', { name: 'Link' });
    await see(link, /^-\d+ dBm$/);
    await link.getByLabel('Priority').selectOption('low');
    await see(link, /^1[0-2]\d ms$/);

    probe.disconnect();
    await see(page, /^The connection to the device was lost\. .*HCI 0x13/);
    await press(page, 'Reconnect');
    await see(page, '21.50 °C');
    await press(page, 'Disconnect');
    await see(page, 'Disconnected');
    expect(await page.getByRole('alert').count()).toBe(0);
    await follow(page, 'Apps');
    await expect.poll(() => stack.admin.sessions.list()).toEqual([]);
  });
});
