import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { recordingLog } from '../../fixtures/admin.ts';
import { selfSigned } from '../../fixtures/certificate.ts';
import { choose } from '../support/chooser.ts';
import { launchChromium } from '../support/chromium.ts';
import { gattway, startGattway } from '../support/command.ts';
import { startTestHub } from '../../fixtures/hub.ts';
import { startSite } from '../../fixtures/site.ts';
import { scratchDirectory, startStack } from '../../fixtures/stack.ts';

const pageOf = (hubUrl, token) => `<!doctype html>
  <script src="${hubUrl}/gattway.js" data-token="${token}" data-mode="always"></script>
  <button>Find</button>
  <script>
    const availability = [];
    navigator.bluetooth.onavailabilitychanged = ({ value }) => availability.push(value);
    let rate;
    document.querySelector('button').onclick = async () => {
      const device = await navigator.bluetooth.requestDevice({ filters: [{ services: ['heart_rate'] }] });
      const service = await (await device.gatt.connect()).getPrimaryService('heart_rate');
      const measurement = await service.getCharacteristic('heart_rate_measurement');
      measurement.oncharacteristicvaluechanged = () => (rate = measurement.value.getUint8(1));
      await measurement.startNotifications();
    };
  </script>`;

describe('the hub', () => {
  it('serves an https page over wss, and says when its gateway is offline', { timeout: 90_000 }, async () => {
    const [files, hubData, piData] = await Promise.all([1, 2, 3].map(scratchDirectory));
    const tls = selfSigned();
    const [cert, key, keyFile] = ['cert.pem', 'key.pem', 'join.key'].map((name) => join(files, name));
    await Promise.all([writeFile(cert, tls.cert), writeFile(key, tls.key)]);
    const run = (line) => gattway(...line.split(' '), '--data-dir', hubData);
    const [hub, browser] = await Promise.all([
      startGattway(['hub', '--data-dir', hubData, '--tls-cert', cert, '--tls-key', key]),
      launchChromium(),
      run('tenant create acme --all-devices'),
    ]);
    onTestFinished(() => browser.close());
    const [joinKey, token] = await Promise.all(
      ['gateway add pi --tenant acme', 'token create --tenant acme'].map(run),
    );
    expect(joinKey).toMatch(/^gwj_\w+$/);
    await writeFile(keyFile, `\ufeff${joinKey}\r\n`);

    const page = await browser.newPage({ ignoreHTTPSErrors: true });
    const sockets = new Set();
    page.on('websocket', (socket) => sockets.add(socket.url()));
    await page.goto(await startSite({ '/': pageOf(hub.url, token) }, { tls }));
    expect(await page.evaluate('navigator.bluetooth.getAvailability()')).toBe(false);
    await page.getByRole('button', { name: 'Find' }).click();
    await page.getByText('The gateway "pi" is offline.').waitFor();

    const uplink = ['--hub', hub.url, '--hub-ca', cert, '--hub-key-file', keyFile];
    const pi = await startGattway(['serve', '--radio', 'virtual', '--data-dir', piData, ...uplink]);
    await choose(page, /Heart Rate/);
    await expect.poll(() => page.evaluate('rate')).toBeGreaterThan(30);
    expect(await page.evaluate('availability')).toEqual([true]);
    expect([...sockets]).toEqual([`${hub.url.replace('https', 'wss')}/v1/rpc`]);

    // Long before the session's grace is over.
    await pi.stop('SIGKILL');
    await expect.poll(() => page.evaluate('availability')).toEqual([true, false]);
    await page.getByRole('button', { name: 'Find' }).click();
    await page.getByText('The gateway "pi" is offline.').waitFor();
    expect(await hub.stop()).toBe(0);
    expect(hub.stderr + pi.stderr).not.toContain(joinKey.slice(-64));
  });

  it('is not joined by a gateway that does not trust its certificate, which is told why', async () => {
    const hub = await startTestHub({ tls: selfSigned() });
    const { key } = await hub.admin.gateways.create({ name: 'pi' });
    for (const [url, ca, cause] of [
      [hub.url, undefined, 'For a private CA'],
      [hub.url, selfSigned().cert, 'does not lead back'],
      [hub.url.replace('https', 'http'), undefined, 'If it has TLS'],
    ]) {
      const log = recordingLog();
      await startStack({ devices: [], log, hub: { url, key, ca } });
      await expect.poll(() => log.lines.join()).toContain(cause);
    }
    expect(await hub.admin.gateways.list()).toMatchObject([{ online: false }]);
  });

  it('takes the join key from the environment and a cap on devices, and lets the gateway stop cleanly', async () => {
    const hub = await startTestHub();
    const { key } = await hub.admin.gateways.create({ name: 'pi', tenants: ['acme'] });
    const args = ['serve', '--radio', 'virtual', '--data-dir', await scratchDirectory(), '--hub', hub.url];
    await expect(gattway(...args, '--port', '0')).rejects.toThrow('--hub needs a join key');
    const pi = await startGattway([...args, '--hub-device', 'name=HMSoft'], {
      env: { ...process.env, GATTWAY_HUB_KEY: key },
    });
    await hub.sees('pi', true);
    await expect.poll(() => hub.admin.devices.air()).toMatchObject([{ name: 'HMSoft' }]);
    const client = await hub.client();
    await client.connectTo('HMSoft');
    expect(await pi.stop()).toBe(0);
    expect(await client.ended()).toBe('GatewayStopping');
    expect((await hub.admin.audit.list())[0].action).toBe('disconnect');
  });
});
