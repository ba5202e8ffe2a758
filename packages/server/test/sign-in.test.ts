import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startServer } from '@gattway/server';
import * as v from 'valibot';
import { describe, expect, it, onTestFinished } from 'vitest';
import { CONSOLE_ROUTES } from '../src/http/console-routes.ts';
import {
  apiClient,
  MONITOR,
  RawClient,
  recordingLog,
  startStack,
  tryToken,
} from '../../../fixtures/admin.ts';

const APP = { name: 'Pulse', url: 'https://app.example.com/pulse?lang=en#tab=2' };

async function send(url, line, headers, body = undefined) {
  const [method, path] = line.split(' ');
  const response = await fetch(url + path, {
    method,
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
  const text = await response.text();
  return {
    status: response.status,
    body: text && JSON.parse(text),
    cookie: response.headers.get('set-cookie'),
  };
}

const redeem = ({ url }, { secret }, origin = url) => send(url, 'POST /v1/sign-in', { origin }, { secret });

/** A client like `apiClient`'s, with the headers that the console sends. */
async function signIn(stack, link) {
  const { body, cookie } = await redeem(stack, link);
  const headers = { cookie: cookie.split(';')[0], 'gattway-proof': body.proof };
  return Object.assign((line, input) => send(stack.url, line, headers, input), { headers });
}

async function invite(stack, name, role) {
  const { id, link } = await stack.admin.members.invite({ tenant: 'acme', name, role });
  return Object.assign(await signIn(stack, link), { id });
}

const tokenIn = (url) => new URLSearchParams(new URL(url).hash.slice(1)).get('gattway');

describe('a link', () => {
  it('signs in once, however many try at the same time', async () => {
    const stack = await startStack({ devices: [] });
    const link = await stack.admin.members.operatorLink();
    expect(await stack.admin.members.hasOperator()).toBe(false);
    const attempts = await Promise.all([1, 2, 3, 4].map(() => redeem(stack, link)));
    expect(attempts.map(({ status }) => status).sort()).toEqual([201, 401, 401, 401]);
    expect(await stack.admin.members.hasOperator()).toBe(true);
  });

  it('stops working when it expires or is replaced', async () => {
    const stack = await startStack({ devices: [] });
    const { id, link } = await stack.admin.members.invite({ tenant: 'acme', name: 'Ada' });
    const brief = await stack.admin.members.newLink({ id, ttl: '1s' });
    expect((await redeem(stack, link)).status).toBe(401);
    await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(brief.expiresAt));
    expect((await redeem(stack, brief)).status).toBe(401);
  });

  it('cannot be guessed at for long', async () => {
    const stack = await startStack({ devices: [], limits: { failuresPerMinute: 1 } });
    const guess = async () => (await redeem(stack, { secret: 'guess' })).status;
    expect([await guess(), await guess()]).toEqual([401, 429]);
    expect((await redeem(stack, await stack.admin.members.operatorLink())).status).toBe(201);
  });

  it('leaves no secret in the store or the log', async () => {
    const log = recordingLog();
    const stack = await startStack({ devices: [], log });
    const link = await stack.admin.members.operatorLink();
    const { headers } = await signIn(stack, link);
    const names = (await readdir(stack.dataDir)).filter((name) => name.includes('.db'));
    const files = await Promise.all(names.map((name) => readFile(join(stack.dataDir, name), 'latin1')));
    const written = [...files, ...log.lines].join();
    expect(written).toContain('Operator');
    for (const secret of [link.secret, headers.cookie.split('=')[1], headers['gattway-proof']]) {
      expect(written.includes(secret)).toBe(false);
    }
  });
});

describe('a sign-in', () => {
  it('has a cookie that is HttpOnly and SameSite, and Secure on https', async () => {
    const stack = await startStack({ devices: [] });
    const cookieFor = async (origin) =>
      (await redeem(stack, await stack.admin.members.operatorLink(), origin)).cookie;
    expect(await cookieFor(stack.url)).toMatch(/; HttpOnly; SameSite=Strict$/);
    expect(await cookieFor('https://ble.example')).toMatch(/; HttpOnly; SameSite=Strict; Secure$/);
  });

  it('needs its cookie, its proof and its origin together', async () => {
    const stack = await startStack({ devices: [] });
    const { headers } = await signIn(stack, await stack.admin.members.operatorLink());
    const other = await invite(stack, 'Ada', 'member');
    const status = async (sent) =>
      (await send(stack.url, 'POST /v1/tokens', sent, { tenant: 'acme' })).status;
    expect(await status({ ...headers, origin: stack.url })).toBe(201);
    expect(await status({ ...headers, cookie: `${other.headers.cookie}; ${headers.cookie}` })).toBe(201);
    expect(await status({ cookie: headers.cookie, origin: stack.url })).toBe(401);
    expect(await status({ ...headers, cookie: '' })).toBe(401);
    expect(await status({ ...other.headers, cookie: headers.cookie })).toBe(401);
    expect(await status({ ...headers, origin: 'http://127.0.0.1:1' })).toBe(403);
  });

  it('holds on another server of the same store, until it is ended there', async () => {
    const stack = await startStack({ devices: [] });
    const ada = await invite(stack, 'Ada', 'admin');
    const second = await startServer({ radio: stack.radio, dataDir: stack.dataDir, port: 0 });
    onTestFinished(() => second.close());
    expect((await send(second.url, 'GET /v1/sign-in', ada.headers)).body).toMatchObject({
      name: 'Ada',
      role: 'admin',
      tenant: 'acme',
    });
    expect((await send(second.url, 'DELETE /v1/sign-in', ada.headers)).cookie).toContain('Max-Age=0');
    expect((await ada('GET /v1/sign-in')).status).toBe(401);
  });

  it("is recovered by the operator's new link, which can end the lost ones", async () => {
    const stack = await startStack({ devices: [] });
    const lost = await signIn(stack, await stack.admin.members.operatorLink());
    await signIn(stack, await stack.admin.members.operatorLink());
    expect((await lost('GET /v1/labels')).status).toBe(200);
    const found = await signIn(stack, await stack.admin.members.operatorLink({ signOut: true }));
    expect([(await lost('GET /v1/labels')).status, (await found('GET /v1/labels')).status]).toEqual([
      401, 200,
    ]);
  });

  it('passes to another device as the same person', async () => {
    const stack = await startStack({ devices: [] });
    const ada = await invite(stack, 'Ada', 'member');
    const phone = await signIn(stack, (await ada('POST /v1/sign-in/link')).body);
    expect((await phone('GET /v1/sign-in')).body).toMatchObject({ id: ada.id, role: 'member' });
  });
});

describe('a role', () => {
  it('lets a member open apps and the explorer, and nothing else', async () => {
    const stack = await startStack({ devices: [] });
    const ada = await invite(stack, 'Ada', 'member');
    const allowed = [];
    for (const [path, methods] of Object.entries((await ada('GET /v1/openapi.json')).body.paths)) {
      for (const method of Object.keys(methods)) {
        const line = `${method.toUpperCase()} ${path}`;
        if ((await ada(line.replace('{tenant}', 'acme'))).status !== 403) allowed.push(line);
      }
    }
    expect(allowed.sort()).toEqual([
      'GET /v1/apps',
      'GET /v1/gateways',
      'POST /v1/apps/{id}/open',
      'POST /v1/explorer/token',
    ]);
    expect((await ada('POST /v1/explorer/token', { ttl: '1y' })).status).toBe(400);
    expect((await ada('POST /v1/explorer/token', { device: 'C0:00:00:00:00:01' })).status).toBe(403);
    expect((await ada('POST /v1/explorer/token')).body).toMatchObject({
      subject: 'member:Ada',
      origins: [stack.url],
    });
  });

  it("gives an admin no way to the operator's powers", async () => {
    const stack = await startStack({ devices: [] });
    const operator = await signIn(stack, await stack.admin.members.operatorLink());
    const { id } = (await operator('GET /v1/sign-in')).body;
    const ada = await invite(stack, 'Ada', 'admin');
    for (const [line, body, status] of [
      ['POST /v1/keys', { kind: 'api' }, 201],
      ['POST /v1/keys', { kind: 'operator' }, 400],
      ['POST /v1/keys', { kind: 'operator', tenant: null }, 403],
      ['POST /v1/members', { name: 'Eve', role: 'operator' }, 400],
      [`PATCH /v1/members/${ada.id}`, { role: 'operator' }, 400],
      [`POST /v1/members/${id}/link`, {}, 404],
      [`DELETE /v1/members/${id}`, undefined, 404],
      ['PATCH /v1/tenants/acme', { devices: 'all' }, 403],
      ['GET /v1/labels', undefined, 403],
      ['GET /metrics', undefined, 403],
    ]) {
      expect([line, (await ada(line, body)).status]).toEqual([line, status]);
    }
  });

  it("is named in the changes that it makes, and shows an admin only the tenant's own", async () => {
    const stack = await startStack({ devices: [] });
    const operator = await signIn(stack, await stack.admin.members.operatorLink());
    const ada = await invite(stack, 'Ada', 'admin');
    await operator('POST /v1/tenants', { name: 'gym' });
    await operator('POST /v1/keys', { kind: 'operator' });
    await operator('PATCH /v1/tenants/acme', { devices: [] });
    await ada('POST /v1/keys');
    await ada('POST /v1/sign-in/link');
    expect((await ada('GET /v1/audit/changes')).body.map(({ by, action }) => `${by} ${action}`)).toEqual([
      'member:Ada member.link',
      'member:Ada key.create',
      'operator tenant.update',
      'local member.invite',
      'local tenant.create',
    ]);
  });

  it('changes at once, and takes back the links that a former admin made', async () => {
    const stack = await startStack({ devices: [] });
    const ada = await invite(stack, 'Ada', 'admin');
    const { link } = (await ada('POST /v1/members', { name: 'Also Ada', role: 'admin' })).body;
    await stack.admin.members.update({ id: ada.id, role: 'member' });
    expect([(await ada('GET /v1/keys')).status, (await redeem(stack, link)).status]).toEqual([403, 401]);
  });

  it("ends with the member, as do their tokens and links, and nobody else's", async () => {
    const stack = await startStack({ devices: [] });
    const [ada, bob] = [await invite(stack, 'Ada', 'admin'), await invite(stack, 'Bob', 'member')];
    const app = (await ada('POST /v1/apps', APP)).body;
    const appToken = async (person) => tokenIn((await person(`POST /v1/apps/${app.id}/open`)).body.url);
    const origin = new URL(APP.url).origin;
    const client = await RawClient.start(stack.url, await appToken(ada), { origin });
    const [explorer, bobs] = [(await ada('POST /v1/explorer/token')).body.token, await appToken(bob)];
    const link = (await ada(`POST /v1/members/${bob.id}/link`)).body;

    await stack.admin.members.remove({ id: ada.id });
    expect(await client.ended()).toBe('TokenRevoked');
    expect(await tryToken(stack, explorer, { origin: stack.url })).toBe('TokenUnknownKey');
    expect([(await ada('GET /v1/apps')).status, (await redeem(stack, link)).status]).toEqual([401, 401]);
    expect(await tryToken(stack, bobs, { origin })).toBe('accepted');

    await stack.admin.tenants.delete({ tenant: 'acme' });
    expect((await bob('GET /v1/apps')).status).toBe(401);
  });
});

describe('an app', () => {
  it('has an http or https address', async () => {
    const { admin } = await startStack({ devices: [] });
    for (const url of [
      'javascript:alert(1)',
      ' JavaScript://a.example/%0a1',
      'data:text/html,x',
      '//a.example',
      'ftp://a.example',
      'https://a:b@a.example',
    ]) {
      await expect(admin.apps.create({ tenant: 'acme', name: 'x', url }), url).rejects.toThrow(
        /^url: Expected an http/,
      );
    }
  });

  it("gets a token for its origin and rules, within its tenant's", async () => {
    const stack = await startStack();
    await stack.admin.tenants.update({ tenant: 'acme', devices: [`name=${MONITOR.name}`, 'name=Alert Tag'] });
    const rules = { devices: [`name=${MONITOR.name}`, 'name=HMSoft'], services: ['heart_rate'], scan: true };
    const { id } = await stack.admin.apps.create({ tenant: 'acme', ...APP, ...rules });
    const { url, expiresAt } = (await (await invite(stack, 'Ada', 'member'))(`POST /v1/apps/${id}/open`))
      .body;
    expect(url).toBe(`${APP.url}&gattway=${tokenIn(url)}`);
    expect(Math.round((Date.parse(expiresAt) - Date.now()) / 60_000)).toBe(60);
    expect(await tryToken(stack, tokenIn(url), { origin: 'https://other.example' })).toBe('TokenOrigin');

    await RawClient.start(stack.url, tokenIn(url), { origin: new URL(url).origin });
    expect(stack.gateway.sessions()[0].claims).toMatchObject({
      devices: [
        [{ name: MONITOR.name }, { name: 'Alert Tag' }],
        [{ name: MONITOR.name }, { name: 'HMSoft' }],
      ],
      services: ['0000180d-0000-1000-8000-00805f9b34fb'],
    });
  });
});

it("the console's routes give the results that their document describes", async () => {
  const stack = await startStack({ devices: [] });
  const operator = apiClient(stack, (await stack.admin.keys.create({ kind: 'operator' })).key);
  const used = new Set();
  async function call(id, which = undefined, body = undefined) {
    const route = CONSOLE_ROUTES.find((candidate) => candidate.id === id);
    const response = await operator(`${route.method} ${route.path.replace(':id', which?.id)}`, body);
    expect(v.parse(route.result ?? v.literal(''), response.body)).toEqual(response.body);
    used.add(id);
    return response.body;
  }
  const member = await call('inviteMember', {}, { tenant: 'acme', name: 'Ada' });
  await call('createMemberLink', member);
  await call('updateMember', member, { role: 'admin' });
  expect(await call('listMembers')).toMatchObject([{ name: 'Ada', role: 'admin' }]);
  await call('removeMember', member);
  const app = await call('createApp', {}, { tenant: 'acme', ...APP, readOnly: true });
  expect(await call('replaceApp', app, { ...APP, name: 'Beat' })).not.toHaveProperty('readOnly');
  await call('openApp', app);
  await call('createExplorerToken', {}, { tenant: 'acme' });
  await call('deleteApp', app);
  expect([await call('listApps'), await call('listMembers')]).toEqual([[], []]);
  expect(used.size).toBe(CONSOLE_ROUTES.length);
});
