import { expect, it } from 'vitest';
import { answer, follow, linkTo, press, see, useBrowser } from '../support/console.ts';
import { startTestHub } from '../../fixtures/hub.ts';
import { RawClient } from '../../fixtures/raw-client.ts';
import { startStack } from '../../fixtures/stack.ts';

const open = useBrowser();

const OTHER = 'rival';
const LISTS = ['tenants', 'keys', 'tokens', 'grants', 'sessions', 'members', 'apps', 'audit'];

/** Each has the tenants acme and rival. `shownAs` is acme's gateway, and `gateway` is rival's. */
const SERVERS = {
  async gateway() {
    const stack = await startStack();
    await stack.admin.tenants.create({ name: OTHER, devices: 'all' });
    return { server: stack, shownAs: 'This gateway', gateway: 'local' };
  },
  async hub() {
    const hub = await startTestHub();
    await hub.admin.tenants.create({ name: OTHER, devices: 'all' });
    await hub.admin.gateways.create({ name: 'own-pi', tenants: ['acme'] });
    await hub.join(`${OTHER}-pi`, { tenants: [OTHER] });
    return { server: hub, shownAs: 'own-pi', gateway: `${OTHER}-pi` };
  },
};

/** Gives the other tenant one of everything, each with its name on it. */
async function furnish({ admin, url }) {
  const tenant = OTHER;
  await admin.keys.create({ tenant, label: tenant });
  await admin.members.invite({ tenant, name: tenant, role: 'admin' });
  await admin.apps.create({ tenant, name: tenant, url: `https://${tenant}.example/` });
  const { token } = await admin.tokens.create({ tenant, subject: tenant });
  const client = await RawClient.start(url, token);
  await client.connectTo('Heart Rate Monitor');
  await expect.poll(() => admin.grants.list()).toHaveLength(1);
  await expect.poll(() => admin.audit.list()).toHaveLength(2);
  return { token, client };
}

async function holdings(admin) {
  const lists = await Promise.all(LISTS.map((kind) => admin[kind].list({ tenant: OTHER })));
  for (const list of lists) expect(list).not.toEqual([]);
  // The other tenant's own use of its token is written some seconds late.
  return lists.map((list) => list.map((entry) => ({ ...entry, usedAt: undefined })));
}

/** Runs in the page, and sends what the console would. */
function sendAll({ proof, requests }) {
  const headers = { 'gattway-proof': proof, 'content-type': 'application/json' };
  const send = async ({ method, url, body }) => {
    const response = await fetch(url, { method, headers, body: JSON.stringify(body) });
    return { status: response.status, text: await response.text() };
  };
  return Promise.all(requests.map(send));
}

it.each(Object.keys(SERVERS))(
  "on a %s, a tenant's admin can neither see nor change another tenant through any route",
  { timeout: 180_000 },
  async (kind) => {
    const { server, shownAs, gateway } = await SERVERS[kind]();
    const { token, client } = await furnish(server);
    const before = await holdings(server.admin);
    const ids = before.flat().map(({ id }) => id);
    const { link } = await server.admin.members.invite({ tenant: 'acme', name: 'Ada', role: 'admin' });
    const page = await open(linkTo(server, link));

    const shown = async (text) => {
      await see(page.getByRole('main'), text);
      expect(await page.content()).not.toContain(OTHER);
    };
    await shown(shownAs);
    for (const [links, text] of [
      [['Access'], 'acme'],
      [['Tokens'], 'No tokens in force'],
      [['Grants'], 'No grants yet'],
      [['Keys'], 'No keys yet'],
      [['Members'], 'Ada'],
      [['Sessions'], 'Nobody is connected'],
      [['Audit log'], 'Nothing yet'],
      [['Changes'], 'Invited a member'],
      [['Apps'], 'No apps yet'],
    ]) {
      await follow(page, ...links);
      await shown(text);
    }
    expect(await page.getByRole('link', { name: 'Devices' }).count()).toBe(0);

    // The document is made from the server's route table, so a route that is added later is tried too.
    const { paths } = await (await fetch(`${server.url}/v1/openapi.json`)).json();
    const samples = {
      name: 'x',
      url: 'https://x.example/',
      role: 'member',
      token,
      subject: 'x',
      label: 'x',
      radio: 'x',
      tenants: [],
      devices: [],
    };
    const targets = {
      id: ids,
      tenant: [OTHER],
      gateway: [gateway],
      satellite: ['x'],
      address: ['c0:47:57:00:00:01'],
    };
    const requests = [];
    for (const [path, operations] of Object.entries(paths)) {
      const urls = [...path.matchAll(/{(\w+)}/g)].reduce(
        (partial, [slot, name]) =>
          partial.flatMap((url) => targets[name].map((target) => url.replace(slot, target))),
        [path],
      );
      for (const [verb, { requestBody, description, responses }] of Object.entries(operations)) {
        const required = requestBody?.content['application/json'].schema.required;
        const body = required && Object.fromEntries(required.map((name) => [name, samples[name]]));
        const method = verb.toUpperCase();
        const isClosed = !description.includes('admin') || path.includes('{tenant}');
        const isAimed = path.includes('{id}') || required?.includes('token');
        // The body is valid, so a refusal of what is aimed at the other tenant must be for that reason.
        const statuses = isClosed
          ? [403]
          : isAimed
            ? [404]
            : Object.keys(responses).filter(Number).map(Number);
        for (const url of urls) requests.push({ method, url, body, statuses });
        const naming = body
          ? { url: urls[0], body: { ...body, tenant: OTHER } }
          : { url: `${urls[0]}?tenant=${OTHER}` };
        requests.push({ method, ...naming, statuses: [403] });
      }
    }
    // The cookie is not even sent outside the API.
    requests.push({ method: 'GET', url: '/metrics', statuses: [401] });
    requests.push({ method: 'GET', url: '/v1/sign-in', statuses: [200] });
    for (const id of ids)
      requests.push({ method: 'POST', url: '/v1/tokens/revoke', body: { token: id }, statuses: [204] });
    expect(Object.keys(paths)).toEqual(
      expect.arrayContaining(['/v1/keys/{id}', '/v1/members/{id}/link', '/v1/gateways/{gateway}/air']),
    );

    const proof = (await page.waitForRequest('**/v1/gateways')).headers()['gattway-proof'];
    for (const [index, { status, text }] of (await page.evaluate(sendAll, { proof, requests })).entries()) {
      const { method, url, statuses } = requests[index];
      expect(statuses, `${method} ${url}: ${text}`).toContain(status);
      for (const secret of [OTHER, ...ids]) expect(text, `${method} ${url}`).not.toContain(secret);
    }
    expect(await holdings(server.admin)).toEqual(before);
    expect(await client.call('device.list')).toHaveLength(1);
  },
);

it('lets the operator suspend a tenant and resume it', { timeout: 60_000 }, async () => {
  const stack = await startStack();
  const client = await stack.client();
  const page = await open(linkTo(stack, await stack.admin.members.operatorLink()));
  await follow(page, 'Access', 'Tenants');
  await press(page, 'Suspend acme');
  await answer(page, 'Suspend');
  expect(await client.ended()).toBe('TokenRevoked');
  await see(page.getByRole('table'), 'Suspended');
  await press(page, 'Resume acme');
  await answer(page, 'Resume');
  await see(page, 'Resumed acme');
  await stack.client();
});
