import { openStore } from '@gattway/accounts';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { apiClient, MONITOR, startStack } from '../../../fixtures/admin.ts';
import { ADMIN_ROUTES } from '../src/http/admin-routes.ts';
import { Budgets } from '../src/http/budgets.ts';
import { CONSOLE_ROUTES } from '../src/http/console-routes.ts';
import { sendListing } from '../src/http/listings.ts';

async function start(options = {}) {
  const stack = await startStack(options);
  const { key } = await stack.admin.keys.create({ kind: 'operator' });
  const get = (url, bearer = key) =>
    fetch(new URL(url, stack.url), { headers: { authorization: `Bearer ${bearer}` } });
  /** Follows the links to the end. */
  async function pages(url) {
    const response = await get(url);
    const next = /^<(.+)>; rel="next"$/.exec(response.headers.get('link'))?.[1];
    return [await response.json(), ...(next ? await pages(new URL(next, response.url)) : [])];
  }
  return { stack, get, pages, operator: apiClient(stack, key) };
}

/** They are all saved in one millisecond, so only their ids can order them. */
async function addGrants(stack, count) {
  const store = await openStore(stack.dataDir);
  onTestFinished(() => store.close());
  const tenant_id = (await stack.admin.tenants.get({ tenant: 'acme' })).id;
  const rows = Array.from({ length: count }, (_, i) => ({
    id: `g${i}`,
    gateway_id: 'local',
    tenant_id,
    origin: '',
    holder: `subject:u${i}`,
    address: MONITOR.address,
    content: '{"device":{}}',
    saved_at: 1000,
  }));
  await store.db.insertInto('grants').values(rows).execute();
}

describe('a listing', () => {
  it('has a cursor, whichever it is, and the OpenAPI document says so', async () => {
    const { paths } = (await (await start()).operator('GET /v1/openapi.json')).body;
    for (const route of [...ADMIN_ROUTES, ...CONSOLE_ROUTES].filter(
      ({ result }) => result?.type === 'array',
    )) {
      const { parameters, responses } = paths[route.path.replace(/:(\w+)/g, '{$1}')].get;
      expect(
        parameters.map(({ name }) => name),
        route.id,
      ).toEqual(expect.arrayContaining(['limit', route.cursor?.field]));
      expect(responses[200].headers).toHaveProperty('Link');
    }
  });

  it('gives in pages what it gives whole', async () => {
    const { stack, pages } = await start();
    const { admin } = stack;
    for (const [i, tenant] of ['a b', 'Zoë', 'c'].entries()) {
      await admin.tenants.create({ name: tenant, devices: 'all' });
      await admin.members.invite({ tenant, name: 'Doe, Jo' });
      await admin.apps.create({ tenant, name: 'App', url: 'https://app.example.com' });
      await admin.labels.set({ address: `c0:00:00:00:00:0${i}`, label: 'x' });
      await stack.client({ tenant });
    }
    for (const kind of [
      'tenants',
      'members',
      'apps',
      'labels',
      'keys',
      'tokens',
      'sessions',
      'audit/changes',
    ]) {
      const [whole] = await pages(`/v1/${kind}`);
      const inPages = await pages(`/v1/${kind}?limit=2`);
      expect(inPages[0], kind).toHaveLength(2);
      expect(inPages.flat(), kind).toEqual(whole);
    }
  });

  it('goes on past equal times and an entry that has been deleted, and refuses a bad cursor', async () => {
    const { stack, pages, get } = await start();
    await addGrants(stack, 450);
    const all = await pages('/v1/grants?limit=200&tenant=acme');
    expect(all.map(({ length }) => length)).toEqual([200, 200, 50]);
    expect(new Set(all.flat().map(({ id }) => id)).size).toBe(450);
    const { id, grantedAt } = all[0].at(-1);
    await stack.admin.grants.delete({ id });
    expect(await stack.admin.grants.list({ before: `${grantedAt},${id}`, limit: 200 })).toEqual(all[1]);
    expect((await get('/v1/grants?before=yesterday')).status).toBe(400);
  });

  it("finds one subject's grants and tokens, and shows a token's label", async () => {
    const { stack, operator } = await start();
    await addGrants(stack, 20);
    expect((await operator('GET /v1/grants?subject=u1')).body).toMatchObject([{ id: 'g1' }]);
    const subjects = ['a', 'ab', 'A', 'a"', '%', '😀é'];
    for (const subject of subjects) await stack.token({ scan: true, subject, label: `for ${subject}` });
    for (const subject of subjects) {
      expect(await stack.admin.tokens.list({ subject })).toMatchObject([
        { subject, label: `for ${subject}` },
      ]);
    }
  });

  it("finds a deleted tenant's events by its id, but not for another tenant", async () => {
    const { stack, operator } = await start();
    await (await stack.client()).connectTo(MONITOR.name);
    const { id } = await stack.admin.tenants.get({ tenant: 'acme' });
    await stack.admin.tenants.delete({ tenant: 'acme' });
    await stack.admin.tenants.create({ name: 'acme' });
    const successor = apiClient(stack, (await stack.admin.keys.create({ tenant: 'acme' })).key);
    expect((await operator(`GET /v1/audit?tenantId=${id}`)).body.at(-1)).toMatchObject({ action: 'grant' });
    expect((await operator(`GET /v1/audit/changes?tenantId=${id}`)).body[0].action).toBe('tenant.delete');
    expect((await successor(`GET /v1/audit?tenantId=${id}`)).body).toEqual([]);
  });

  it('is read in slices, with a turn for other work after each', async () => {
    const order = [];
    const read = async ({ limit }) => {
      order.push(limit);
      setImmediate(() => order.push('other'));
      return Array(limit).fill({});
    };
    const reply = { request: { query: {} }, header: () => reply, type: () => reply, send: vi.fn() };
    await sendListing({ cursor: { field: 'after', of: () => 'x' }, limit: 250, read }, reply);
    expect(order).toEqual([100, 'other', 100, 'other', 50, 'other']);
  });
});

describe("a tenant's budgets", () => {
  it('are charged before a listing runs, and refunded what it did not use', async () => {
    const budgets = new Budgets(6000);
    const caller = { role: 'backend', tenant: 'acme' };
    const list = async (entries) => {
      budgets.spend(caller, 'reading');
      await budgets.payForListing(caller, 10_000, async () => entries);
    };
    for (let i = 0; i < 40; i++) await list(5);
    const results = await Promise.allSettled(Array.from({ length: 40 }, () => list(10_000)));
    expect(results.filter(({ status }) => status === 'fulfilled')).toHaveLength(6);
  });

  it('are apart for reading, writing and revoking, and say when to try again', async () => {
    const { stack, get } = await start({ limits: { apiRequestsPerMinute: 1 } });
    const { key } = await stack.admin.keys.create({ tenant: 'acme' });
    const acme = apiClient(stack, key);
    await get('/v1/audit', key);
    const refused = await get('/v1/audit', key);
    expect(refused.status).toBe(429);
    expect(refused.headers.get('retry-after')).toMatch(/^([1-5]?\d|60)$/);
    expect((await acme('POST /v1/tokens')).status).toBe(201);
    expect((await acme('POST /v1/tokens')).status).toBe(429);
    expect((await acme('POST /v1/tokens/revoke', { token: 'lost' })).status).toBe(204);
  });
});
