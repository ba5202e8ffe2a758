// Pages, gateways and hubs are upgraded at different times, so each must work with the released others.
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { outcome, RawClient } from '../../fixtures/raw-client.ts';
import { startRelay } from '../../fixtures/relay.ts';
import { RELEASES } from './build.ts';
import { load, startServers } from './servers.ts';

const [SERVICE, OTHER_SERVICE, DATA] = [0xa000, 0xb000, 0xa001];

const GADGET = {
  name: 'Gadget',
  advertising: { services: [SERVICE], interval: 20 },
  services: [
    {
      uuid: SERVICE,
      characteristics: [
        { uuid: DATA, properties: ['read', 'write', 'writeWithoutResponse', 'notify'], value: [7] },
      ],
    },
    { uuid: OTHER_SERVICE, characteristics: [{ uuid: 0xb001, value: [9] }] },
  ],
};

function mixes(old) {
  const versions = [old, 'new'];
  return versions
    .flatMap((client) =>
      versions.flatMap((gateway) => [undefined, ...versions].map((hub) => ({ client, hub, gateway }))),
    )
    .filter((mix) => versions.every((version) => Object.values(mix).includes(version)));
}

describe.each(RELEASES.flatMap(mixes))('client $client, hub $hub, gateway $gateway', (versions) => {
  it('chooses, reads, writes, is notified, resumes, keeps its grant, is audited and is revoked', async () => {
    const { url, admin, peripheral } = await startServers(versions, GADGET);
    const remote = peripheral.characteristic(DATA);
    const { token } = await admin.tokens.create({ tenant: 'acme', subject: 'ann', scan: true });
    const relay = await startRelay(url);
    onTestFinished(() => relay.close());
    const { createBluetooth } = await load(versions.client, 'index.js');
    const open = () => {
      const bluetooth = createBluetooth({ url: relay.url, token });
      onTestFinished(() => bluetooth.gattway.close());
      return bluetooth;
    };

    const bluetooth = open();
    const scan = await bluetooth.requestLEScan({ filters: [{ services: [SERVICE] }] });
    expect((await once(bluetooth, 'advertisementreceived'))[0].name).toBe('Gadget');
    scan.stop();
    expect(await admin.devices.air()).toMatchObject([{ name: 'Gadget' }]);

    if (versions.hub === 'new') {
      const pins = await admin.pins.list().catch(String);
      expect(pins).toEqual(versions.gateway === 'new' ? [] : expect.stringContaining('too old'));
    }

    const device = await bluetooth.requestDevice({
      filters: [{ services: [SERVICE] }],
      optionalServices: [OTHER_SERVICE],
    });
    const services = await (await device.gatt.connect()).getPrimaryServices();
    expect(services.map(({ uuid }) => parseInt(uuid, 16))).toEqual([SERVICE, OTHER_SERVICE]);
    const data = await services[0].getCharacteristic(DATA);
    expect((await data.readValue()).getUint8(0)).toBe(7);
    expect((await (await services[1].getCharacteristic(0xb001)).readValue()).getUint8(0)).toBe(9);

    const numbers = Array.from({ length: 50 }, (_, index) => index);
    const heard = [];
    data.oncharacteristicvaluechanged = () => heard.push(data.value.getUint8(0));
    await data.startNotifications();
    for (const number of numbers) {
      if (number === 25) relay.cut();
      remote.notify([number]);
      await data.writeValueWithoutResponse(Uint8Array.of(number));
    }
    await data.writeValueWithResponse(Uint8Array.of(50));
    expect(remote.writes.map(([byte]) => byte)).toEqual([...numbers, 50]);
    expect(heard).toEqual(numbers);
    expect(await admin.sessions.list()).toMatchObject([{ subject: 'ann', addresses: [peripheral.address] }]);

    if (versions.client === 'new') {
      const link = await device.gatt.gattway.getLink().catch(String);
      if (versions.gateway === 'new') expect(link.mtu).toBeGreaterThan(22);
      else expect(link).toBe('NotSupportedError: The gateway is too old for this call.');
    }

    bluetooth.gattway.close();
    const actions = async () => [...new Set((await admin.audit.list()).map(({ action }) => action))].sort();
    await expect.poll(actions).toEqual(['connect', 'disconnect', 'grant', 'write']);

    const [granted] = await open().getDevices();
    expect(granted.id).toBe(device.id);
    await granted.gatt.connect();
    await admin.tokens.revoke({ token });
    await expect.poll(() => [granted.gatt.connected, peripheral.connected]).toEqual([false, false]);
  });
});

const serverMixes = RELEASES.flatMap(mixes).filter(({ client }) => client === 'new');

describe.each([...serverMixes, { gateway: 'new' }, { hub: 'new', gateway: 'new' }])(
  'an extension, hub $hub, gateway $gateway',
  (versions) => {
    it('has its site echoed exactly where grants go by site, and its token still serves a page', async () => {
      const { url, admin } = await startServers(versions, GADGET);
      const { key } = await admin.keys.create({ tenant: 'acme', kind: 'signing' });
      const { signToken } = await load('new', 'server.js');
      const token = await signToken({ key, subject: 'ann', extension: true });
      const [shop, blog] = ['https://shop.example', 'https://blog.example'];
      const actFor = (origin, given = token) =>
        RawClient.start(url, given, { origin: 'moz-extension://1-2', hello: { origin } });

      const extension = await actFor(shop);
      const device = await extension.choose('Gadget');
      const page = await RawClient.start(url, token, { origin: shop });
      const others = [await actFor(blog), page];
      const leaked = (await Promise.all(others.map((other) => other.call('device.list')))).flat();
      const isAllNew = [versions.gateway, versions.hub ?? 'new'].every((version) => version === 'new');
      expect([extension.welcome.origin, leaked]).toEqual(isAllNew ? [shop, []] : [undefined, [device]]);

      // Whichever server reads the token decides, and one that does not know the claim ignores the site.
      const withoutClaim = await outcome(
        actFor(shop, await signToken({ key })).then(({ welcome }) => {
          expect(welcome.origin).toBeUndefined();
        }),
      );
      expect(withoutClaim).toBe((versions.hub ?? versions.gateway) === 'new' ? 'TokenOrigin' : 'accepted');

      await page.call('session.renew', { token });
      const { at } = await page.connectTo('Gadget');
      expect(await page.call('gatt.read', at(DATA))).toEqual({ value: 'Bw==' });
    });
  },
);

it.each([...RELEASES, 'new'])('hub %s lists as much of a crowded site as it accepts', async (hub) => {
  const crowd = Array.from({ length: 1100 }, () => ({ advertising: { interval: 2000, connectable: false } }));
  const { admin } = await startServers({ hub, gateway: 'new' }, crowd);
  await expect
    .poll(async () => (await admin.devices.air()).length, { timeout: 30_000, interval: 1000 })
    .toBe(hub === 'new' ? 1100 : 1024);
});
