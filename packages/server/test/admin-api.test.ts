import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { startTestHub } from '../../../fixtures/hub.ts';
import { startLockStack } from '../../../fixtures/locks.ts';
import { ADMIN_ROUTES } from '../src/http/admin-routes.ts';
import { CONSOLE_ROUTES } from '../src/http/console-routes.ts';
import { hasBody } from '../src/http/route.ts';
import { apiClient, MONITOR, RawClient, signingKey, startStack, tryToken } from '../../../fixtures/admin.ts';

async function start(options = {}) {
  const stack = await startStack(options);
  const operatorKey = await stack.admin.keys.create({ kind: 'operator' });
  const apiKey = await stack.admin.keys.create({ tenant: 'acme' });
  return { stack, apiKey, operator: apiClient(stack, operatorKey.key), acme: apiClient(stack, apiKey.key) };
}

const lineOf = ({ method, path }) => `${method} ${path.replace(':tenant', 'acme').replace(/:\w+/, 'x')}`;

describe("a tenant's API key", () => {
  it('gets short-lived tokens, which end with the key', async () => {
    const { stack, apiKey, acme } = await start();
    const { status, body } = await acme('POST /v1/tokens', { subject: 'ada', ttl: '5m', readOnly: true });
    expect(status).toBe(201);
    expect(body).toMatchObject({ tenant: 'acme', subject: 'ada', keyId: apiKey.id });
    const client = await RawClient.start(stack.url, body.token);
    expect(client.welcome.access.readOnly).toBe(true);
    expect(Math.round(client.welcome.access.expiresInMs / 60_000)).toBe(5);
    expect((await acme('POST /v1/tokens')).status).toBe(201);
    await acme('POST /v1/tokens/revoke', { token: 'lost' });
    expect((await stack.admin.audit.changes())[0]).toMatchObject({ by: `key:${apiKey.id}`, target: 'lost' });

    await stack.admin.keys.delete({ id: apiKey.id });
    expect(await client.ended()).toBe('TokenRevoked');
    expect((await acme('POST /v1/tokens')).status).toBe(401);
  });

  it('works beside its successor until the overlap ends', async () => {
    const { stack, apiKey, operator, acme } = await start();
    const next = apiClient(stack, (await operator(`POST /v1/keys/${apiKey.id}/rotate`)).body.key);
    expect([(await acme('POST /v1/tokens')).status, (await next('POST /v1/tokens')).status]).toEqual([
      201, 201,
    ]);
    await operator(`POST /v1/keys/${apiKey.id}/rotate`, { overlap: 0 });
    expect([(await acme('POST /v1/tokens')).status, (await next('POST /v1/tokens')).status]).toEqual([
      401, 201,
    ]);
  });

  it('cannot change rules, make keys, label devices or read metrics', async () => {
    const { acme } = await start();
    const lines = [
      'POST /v1/tenants',
      'PATCH /v1/tenants/acme',
      'DELETE /v1/tenants/acme',
      'POST /v1/tenants/acme/suspend',
      'POST /v1/tenants/acme/resume',
      'GET /v1/keys',
      'POST /v1/keys',
      'POST /v1/keys/x/rotate',
      'DELETE /v1/keys/x',
      'GET /v1/labels',
      'PUT /v1/labels/x',
      'DELETE /v1/labels/x',
      'POST /v1/gateways',
      'PATCH /v1/gateways/local',
      'POST /v1/gateways/local/key',
      'DELETE /v1/gateways/local',
      'GET /v1/gateways/local/air',
      'POST /v1/matches',
      'GET /v1/gateways/local/links',
      'DELETE /v1/gateways/local/links/x',
      'GET /v1/audit/changes',
      'GET /metrics',
    ];
    for (const line of lines) expect([line, (await acme(line)).status]).toEqual([line, 403]);
    expect((await acme('POST /v1/tokens', { exemptions: ['1812'] })).status).toBe(400);
  });

  it('neither sees nor changes another tenant, nor learns whether it exists', async () => {
    const { stack, acme } = await start();
    await stack.admin.tenants.create({ name: 'gym', devices: 'all' });
    const issued = await stack.admin.tokens.create({ tenant: 'gym', subject: 'ada' });
    const client = await RawClient.start(stack.url, issued.token);
    await client.connectTo(MONITOR.name);
    await expect.poll(() => stack.admin.grants.list()).toHaveLength(1);
    const [grant] = await stack.admin.grants.list();

    for (const kind of ['tokens', 'grants', 'sessions', 'audit']) {
      expect(await stack.admin[kind].list()).not.toEqual([]);
      expect((await acme(`GET /v1/${kind}`)).body).toEqual([]);
    }
    expect((await acme('GET /v1/tenants')).body).toMatchObject([{ name: 'acme' }]);
    for (const route of ADMIN_ROUTES.filter(({ roles }) => roles.includes('backend'))) {
      expect(route.input.entries).toHaveProperty('tenant');
      const ask = (tenant) => {
        const line = lineOf(route).replace('acme', tenant);
        return hasBody(route) ? acme(line, { tenant }) : acme(`${line}?tenant=${tenant}`);
      };
      expect((await ask('gym')).status).toBe(403);
      expect(await ask('gym')).toEqual(await ask('nobody'));
    }
    expect((await acme(`DELETE /v1/grants/${grant.id}`)).status).toBe(404);
    expect((await acme(`DELETE /v1/sessions/${client.welcome.session}`)).status).toBe(404);
    expect((await acme('POST /v1/tokens/revoke', { token: issued.token })).status).toBe(404);
    await acme('POST /v1/tokens/revoke', { token: issued.id });
    expect(await tryToken(stack, issued.token)).toBe('accepted');
    expect(await client.call('device.list')).toHaveLength(1);
  });

  it("has a request rate of its tenant's own", async () => {
    const { stack, operator, acme } = await start({ limits: { apiRequestsPerMinute: 2 } });
    await stack.admin.tenants.create({ name: 'gym' });
    const gym = apiClient(stack, (await stack.admin.keys.create({ tenant: 'gym' })).key);
    const statuses = [];
    for (const api of [acme, acme, acme, gym, operator, operator, operator]) {
      statuses.push((await api('GET /v1/tokens')).status);
    }
    expect(statuses).toEqual([200, 200, 429, 200, 200, 200, 200]);
  });

  it('pays for a long listing as for several requests', async () => {
    const { stack, acme } = await start({ limits: { apiRequestsPerMinute: 2 } });
    for (let i = 0; i < 10; i++) await stack.token();
    expect([(await acme('GET /v1/tokens')).status, (await acme('GET /v1/tokens')).status]).toEqual([
      200, 429,
    ]);
  });
});

describe('the admin API', () => {
  it('answers nobody without a key, and takes no token or signing key for one', async () => {
    const { stack } = await start({ limits: { failuresPerMinute: 1000 } });
    for (const key of [undefined, 'junk', await stack.token(), (await signingKey(stack)).key]) {
      for (const line of [...ADMIN_ROUTES.map(lineOf), 'GET /metrics']) {
        expect([line, (await apiClient(stack, key)(line)).status]).toEqual([line, 401]);
      }
    }
  });

  it('cuts guessing short, and still serves a valid key from that address', async () => {
    const { stack, acme } = await start({ limits: { failuresPerMinute: 1 } });
    const guess = async () => (await apiClient(stack, 'junk')('GET /v1/tokens')).status;
    expect([await guess(), await guess(), (await acme('GET /v1/tokens')).status]).toEqual([401, 429, 200]);
  });

  it('lets the operator do everything, with the results that its document describes', async () => {
    const { stack, ...clients } = await start();
    let { operator } = clients;
    const used = new Set();
    async function call(id, { query = '', ...params } = {}, body = undefined) {
      const route = ADMIN_ROUTES.find((candidate) => candidate.id === id);
      const path = route.path.replace(/:(\w+)/g, (_, name) => encodeURIComponent(params[name]));
      const response = await operator(`${route.method} ${path}${query}`, body);
      expect(response.status, JSON.stringify(response.body)).toBeLessThan(300);
      expect(v.parse(route.result ?? v.literal(''), response.body)).toEqual(response.body);
      used.add(id);
      return response.body;
    }
    const tenant = 'Café 1';
    await call('createTenant', {}, { name: tenant, quotas: { links: 2 } });
    await call('updateTenant', { tenant }, { devices: [{ address: 'C0-47-57-00-00-01' }, 'company=0x1019'] });
    expect(await call('getTenant', { tenant })).toMatchObject({
      devices: [{ address: MONITOR.address }, { company: 0x1019 }],
      quotas: { links: 2, sessions: 1000 },
    });
    await call('suspendTenant', { tenant });
    await call('resumeTenant', { tenant });
    await call('revokeSubject', {}, { tenant, subject: 'bob' });
    const key = await call('createKey', {}, { tenant, kind: 'signing', label: 'shop' });
    await call('rotateKey', key);
    await call('deleteKey', key);
    expect(await call('listKeys', { query: `?tenant=${encodeURI(tenant)}` })).toMatchObject([
      { label: 'shop' },
    ]);
    await call('setLabel', MONITOR, { label: 'Bed 4' });
    expect(await call('listLabels')).toEqual([{ address: MONITOR.address, label: 'Bed 4' }]);
    await call('deleteLabel', MONITOR);

    const { token, id } = await call('createToken', {}, { tenant, subject: 'ada', services: ['heart_rate'] });
    const client = await RawClient.start(stack.url, token);
    await client.connectTo(MONITOR.name);
    expect(await call('listGateways')).toMatchObject([
      { name: 'local', local: true, online: true, radio: 'ready', slotsUsed: 1, tenants: [tenant, 'acme'] },
    ]);
    const gateway = 'local';
    await expect.poll(() => call('listAir', { gateway })).not.toEqual([]);
    expect(await call('listLinks', { gateway })).toMatchObject([{ ...MONITOR, tenant }]);
    expect((await call('matchDevices', {}, { devices: [MONITOR.address, 'name=None'] })).rules).toEqual([
      { rule: { address: MONITOR.address }, matches: 1 },
      { rule: { name: 'None' }, matches: 0 },
    ]);
    await call('releaseDevice', { gateway, ...MONITOR });
    const satellite = (await call('addSatellite', {}, { name: 'Hall 2' })).name;
    expect(await call('listSatellites')).toMatchObject([{ name: satellite }]);
    await call('pinDevice', { gateway, ...MONITOR }, { radio: satellite });
    expect(await call('listPins', { gateway })).toEqual([{ address: MONITOR.address, radio: satellite }]);
    await call('unpinDevice', { gateway, ...MONITOR });
    await call('deleteSatellite', { satellite });
    await expect.poll(() => call('listGrants')).toHaveLength(1);
    await call('deleteGrant', (await call('listGrants'))[0]);
    await call('endSession', (await call('listSessions'))[0]);
    await call('revokeToken', {}, { token: id });
    expect(await call('listTokens')).toMatchObject([{ id, revokedAt: expect.any(String) }]);
    expect(await call('listAudit', { query: '?limit=1&since=1h' })).toHaveLength(1);
    await call('deleteTenant', { tenant });
    expect((await call('listChanges')).slice(0, 4)).toMatchObject([
      { action: 'tenant.delete', tenant },
      { action: 'token.revoke', target: id },
      { action: 'session.end', detail: { subject: 'ada' } },
      { action: 'grant.delete', detail: { user: 'subject:ada', address: MONITOR.address } },
    ]);
    expect(await call('listTenants')).toMatchObject([{ name: 'acme' }]);

    const locks = await startLockStack('enter');
    operator = apiClient(locks, (await locks.admin.keys.create({ kind: 'operator' })).key);
    await locks.bondOutside();
    await call('deleteBond', (await call('listBonds'))[0]);
    expect(await call('listBonds')).toEqual([]);

    const hub = await startTestHub();
    operator = apiClient(hub, (await hub.admin.keys.create({ kind: 'operator' })).key);
    await call('createGateway', {}, { name: 'pi' });
    await call('updateGateway', { gateway: 'pi' }, { tenants: ['acme'] });
    expect(await call('replaceGatewayKey', { gateway: 'pi' })).toMatchObject({
      tenants: ['acme'],
      online: false,
    });
    await call('deleteGateway', { gateway: 'pi' });
    expect(used.size).toBe(ADMIN_ROUTES.length);
  });

  it.each([
    ['POST /v1/tenants', { name: 'acme' }, 409, 'already a tenant named "acme"'],
    ['POST /v1/tenants', {}, 400, 'name: Missing'],
    ['POST /v1/tenants', [], 400, 'JSON object'],
    ['POST /v1/tenants', { name: 'x', devices: ['address=12'] }, 400, 'devices: Cannot read "address=12"'],
    ['POST /v1/tenants', { name: 'x', devices: [{ name: 'a', prefix: 'b' }] }, 400, 'Expected a rule'],
    ['POST /v1/tenants', { name: 'x', quotas: { links: -1 } }, 400, 'quotas.links: Expected 0 or more'],
    ['POST /v1/tokens', { tenant: 'nobody' }, 404, 'no tenant named "nobody"'],
    ['POST /v1/tokens', { tenant: 'acme', readonly: true }, 400, 'readonly: Unknown field'],
    ['POST /v1/tokens?readOnly=true', { tenant: 'acme' }, 400, 'not in the query'],
    ['POST /v1/tokens', { tenant: 'acme', ttl: 'soon' }, 400, 'ttl: Cannot read "soon"'],
    ['POST /v1/tokens', { tenant: 'acme', origins: ['https://a.example/app'] }, 400, 'no path'],
    ['POST /v1/tokens', { tenant: 'acme', services: Array(500).fill('180d') }, 400, 'fewer rules'],
    ['POST /v1/tenants', { name: 'x'.repeat(256 * 1024) }, 413, 'too large'],
    ['POST /v1/keys', {}, 400, 'Name the tenant'],
    ['GET /v1/audit?limit=many', undefined, 400, 'limit: Expected a number'],
    ['POST /v1/gateways', { name: 'pi' }, 400, 'not a hub'],
    ['GET /v1/gateways/pi/air', undefined, 404, 'no gateway named "pi"'],
    ['GET /v1/nothing', undefined, 404, 'nothing at this path'],
  ])('names the cause of a refusal: %s, case %#', async (line, body, status, message) => {
    const { operator } = await start({ devices: [] });
    expect(await operator(line, body)).toMatchObject({
      status,
      body: { error: { message: expect.stringContaining(message) } },
    });
  });

  it('reads a body with a byte-order mark, and says so when it is not JSON', async () => {
    const { stack, apiKey } = await start();
    const post = async (body, type = 'application/json') => {
      const headers = { authorization: `Bearer ${apiKey.key}`, 'content-type': type };
      return (await fetch(`${stack.url}/v1/tokens`, { method: 'POST', headers, body })).json();
    };
    for (const encoding of ['utf8', 'utf16le']) {
      expect((await post(Buffer.from('\ufeff{"subject":"Zoë"}', encoding))).subject).toBe('Zoë');
    }
    expect((await post('{"subject"')).error.message).toContain('not valid JSON');
    expect((await post('{}', 'text/plain')).error.message).toContain('application/json');
  });

  it('describes every route in an OpenAPI document', async () => {
    const { stack } = await start();
    const { body } = await apiClient(stack)('GET /v1/openapi.json');
    expect(Object.values(body.paths).flatMap(Object.values)).toHaveLength(
      ADMIN_ROUTES.length + CONSOLE_ROUTES.length,
    );
    expect(body.paths['/v1/tokens'].post.requestBody.content['application/json'].schema).toMatchObject({
      required: [],
      properties: { origins: { type: 'array', items: { type: 'string' } }, readOnly: { type: 'boolean' } },
    });
    expect(body.paths['/v1/grants/{id}'].delete.parameters).toMatchObject([
      { name: 'tenant', in: 'query', required: false },
      { name: 'id', in: 'path', required: true },
    ]);
  });

  it('gives the operator metrics', async () => {
    const { stack, operator } = await start();
    await (await stack.client()).connectTo(MONITOR.name);
    await stack.client();
    await tryToken(stack, 'junk');
    expect((await operator('GET /metrics')).body.split('\n')).toEqual(
      expect.arrayContaining([
        'gattway_radio_ready 1',
        'gattway_tenant_sessions{tenant="acme"} 2',
        'gattway_tenant_links{tenant="acme"} 1',
        '# TYPE gattway_refusals_total counter',
        'gattway_refusals_total{reason="TokenMalformed"} 1',
      ]),
    );
  });
});
