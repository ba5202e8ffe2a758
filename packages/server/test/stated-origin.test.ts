import { signToken } from '@gattway/accounts';
import { describe, expect, it } from 'vitest';
import { jwt, signingKey } from '../../../fixtures/admin.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { outcome, RawClient } from '../../../fixtures/raw-client.ts';
import { startStack } from '../../../fixtures/stack.ts';

const EXTENSION = 'chrome-extension://abcdefghijklmnopabcdefghijklmnop';
const [SHOP, BLOG] = ['https://shop.example', 'http://localhost:5173'];
const devices = [{ name: 'Gadget', advertising: { interval: 20 }, services: [] }];

/** The options of an extension's client that acts for a site. */
const actingFor = (site, hello = {}) => ({
  origin: EXTENSION,
  hello: { user: 'one', origin: site, ...hello },
});

async function startHubAndGateway() {
  const hub = await startTestHub();
  await hub.join('pi', { devices });
  return hub;
}

describe.each([
  ['on a gateway', () => startStack({ devices })],
  ['through a hub', startHubAndGateway],
])('the origin that a hello states, %s', (_, start) => {
  it("is echoed, and keeps ids and grants apart from other sites' and from the site's own tag's", async () => {
    const server = await start();
    for (const subject of ['ann', undefined]) {
      const token = await server.token({ extension: true, subject });
      const open = (options) => RawClient.start(server.url, token, options);
      const listed = async (options) => (await open(options)).call('device.list');
      const ownTag = (origin) => ({ origin, hello: { user: 'one' } });

      const shop = await open(actingFor(SHOP));
      expect(shop.welcome.origin).toBe(SHOP);
      const device = await shop.choose('Gadget');
      expect(await listed({ ...actingFor(SHOP), origin: 'moz-extension://1-2' })).toEqual([device]);
      expect(await listed(ownTag(SHOP))).toEqual([]);

      const page = await open(ownTag(BLOG));
      expect(page.welcome).not.toHaveProperty('origin');
      const { id } = await page.choose('Gadget');
      expect(id).not.toBe(device.id);
      const blog = await open(actingFor(BLOG));
      expect(await blog.call('device.list')).toEqual([]);
      expect(await outcome(blog.connect({ id }))).toBe('DeviceNotGranted');
      expect(await outcome(blog.connect(device))).toBe('DeviceNotGranted');
    }

    const origins = (rows) => [...new Set(rows.map(({ origin }) => origin))].sort();
    expect(origins(await server.admin.sessions.list())).toEqual([BLOG, SHOP]);
    const holders = async () =>
      (await server.admin.grants.list({ subject: 'ann' }))
        .map(({ origin, user }) => `${origin} ${user}`)
        .sort();
    await expect.poll(holders).toEqual([`${BLOG} subject:ann`, `${SHOP} extension:subject:ann`]);
    await server.restart();
    await expect.poll(async () => origins(await server.admin.audit.list())).toEqual([BLOG, SHOP]);
  });

  it("needs the claim, an extension's socket, and a canonical site that the token is for", async () => {
    const server = await start();
    const token = await server.token({ extension: true });
    const attempt = (options, given = token) => outcome(RawClient.start(server.url, given, options));

    await expect(server.client({}, actingFor(SHOP))).rejects.toThrow('token create --extension');
    expect(await attempt(actingFor(SHOP), await server.token({ extension: false }))).toBe('TokenOrigin');
    expect(await attempt({ ...actingFor(SHOP), origin: undefined })).toBe('accepted');
    for (const origin of [SHOP, BLOG, 'null', 'file://', 'capacitor://localhost', 'https://a-extension']) {
      expect(await attempt({ ...actingFor(SHOP), origin }), origin).toBe('TokenOrigin');
    }
    const misspelt = [
      `${SHOP}/`,
      `${SHOP}:443`,
      ` ${SHOP}`,
      `${SHOP}\0`,
      'https://SHOP.example',
      'https://ü.example',
    ];
    const others = [
      '',
      'null',
      EXTENSION,
      'wss://a',
      'https://*.a',
      'https://u@a',
      `https://${'a'.repeat(505)}`,
    ];
    for (const site of [...misspelt, ...others])
      expect(await attempt(actingFor(site)), site).toBe('TokenOrigin');
    expect(await attempt(actingFor(7))).toBe('InvalidParams');

    const forShop = await server.token({ extension: true, origins: [SHOP, EXTENSION] });
    expect(await attempt(actingFor(SHOP), forShop)).toBe('accepted');
    expect(await attempt(actingFor(BLOG), forShop)).toBe('TokenOrigin');
  });

  it('stays the same over renewals and resumes, which cannot drop the claim', async () => {
    const server = await start();
    const [token, plain] = [await server.token({ extension: true }), await server.token()];
    const client = await RawClient.start(server.url, token, actingFor(SHOP, { resumable: true }));
    const renew = async (options) =>
      outcome(client.call('session.renew', { token: await server.token(options) }));
    expect(await renew({})).toBe('TokenMismatch');
    expect(await renew({ extension: true, origins: [BLOG, EXTENSION] })).toBe('TokenOrigin');
    expect(await renew({ extension: true, origins: [SHOP] })).toBe('accepted');

    const { session, secret } = client.welcome;
    const resume = (site, given, origin = EXTENSION) => {
      const hello = { origin: site, resumable: true, resume: { session, secret, received: client.received } };
      return RawClient.start(server.url, given, { origin, hello });
    };
    expect(await outcome(resume(BLOG, token))).toBe('SessionLost');
    expect(await outcome(resume(undefined, token))).toBe('SessionLost');
    expect(await outcome(resume(undefined, token, SHOP))).toBe('SessionLost');
    expect(await outcome(resume(SHOP, plain))).toBe('TokenOrigin');
    expect((await resume(SHOP, token)).welcome).toMatchObject({ session, origin: SHOP });
  });

  it('is needed for the grants of an extension to outlast their session', async () => {
    const server = await start();
    const keptFor = async (origin) => {
      const open = () => server.client({ extension: true, subject: 'ann' }, { origin });
      await (await open()).choose('Gadget');
      return (await (await open()).call('device.list')).length;
    };
    expect([await keptFor(EXTENSION), await keptFor(SHOP), await keptFor(undefined)]).toEqual([0, 1, 1]);
  });
});

it('takes the claim from an offline signer only if it is true, and widens nothing by it', async () => {
  const stack = await startStack({ devices });
  await stack.admin.tenants.update({ tenant: 'acme', devices: ['name=Other'] });
  const key = await signingKey(stack);
  const token = await signToken({ key: key.key, extension: true, readOnly: true });
  const { welcome } = await RawClient.start(stack.url, token, actingFor(SHOP));
  expect(welcome).toMatchObject({ origin: SHOP, access: { readOnly: true, scan: false, devices: 'some' } });

  const telephone = await jwt(key, { extension: '4711' });
  expect(await outcome(RawClient.start(stack.url, telephone))).toBe('accepted');
  expect(await outcome(RawClient.start(stack.url, telephone, actingFor(SHOP)))).toBe('TokenOrigin');
});
