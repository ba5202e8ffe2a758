import { signToken } from '@gattway/server';
import { sql } from 'kysely';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  apiClient,
  inSeconds,
  jwt,
  outcome,
  RawClient,
  signingKey,
  startStack,
  tryToken,
} from '../../../fixtures/admin.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { openStore } from '../src/index.ts';
import { decodeToken } from '../src/tokens/token.ts';

async function startJoinedHub() {
  const hub = await startTestHub();
  await hub.join();
  return hub;
}

describe.each([
  ['a gateway', startStack],
  ['a hub', startJoinedHub],
])('on %s', (_, start) => {
  it("revoking a subject ends all its tokens, and no later one or other's", async () => {
    const server = await start();
    const { admin } = server;
    const key = await signingKey(server);
    const issue = async () => [
      await server.token({ subject: 'ada' }),
      await signToken({ key: key.key, subject: 'ada' }),
      jwt(key, { sub: 'ada', iat: inSeconds(0) }),
    ];
    const earlier = [...(await issue()), jwt(key, { sub: 'ada' }), jwt(key, { sub: 'ada', iat: Date.now() })];
    const clients = await Promise.all(earlier.map((token) => RawClient.start(server.url, token)));
    const bystander = await server.client({ subject: 'bob' });
    await admin.tenants.create({ name: 'gym' });
    await Promise.all([
      admin.tokens.revokeSubject({ tenant: 'acme', subject: 'ada' }),
      admin.tokens.revokeSubject({ tenant: 'gym', subject: 'bob' }),
    ]);
    for (const token of await issue()) expect(await tryToken(server, token)).toBe('accepted');
    for (const client of clients) expect(await client.ended()).toBe('TokenRevoked');
    for (const token of earlier) expect(await tryToken(server, token)).toBe('TokenRevoked');
    expect(await outcome(bystander.call('device.list'))).toBe('accepted');
    const listed = await admin.tokens.list({ subject: 'ada' });
    expect(listed.map(({ revokedAt }) => revokedAt !== undefined)).toEqual([false, true]);
    expect((await admin.audit.changes({ tenant: 'acme' }))[0]).toMatchObject({
      action: 'subject.revoke',
      target: 'ada',
    });
  });

  it('a suspended tenant is shut out until it is resumed, and loses nothing', async () => {
    const server = await start();
    const { admin } = server;
    const api = apiClient(server, (await admin.keys.create({ tenant: 'acme' })).key);
    const token = await server.token();
    const client = await RawClient.start(server.url, token);
    await admin.tenants.suspend({ tenant: 'acme' });
    expect(await client.ended()).toBe('TokenRevoked');
    await expect(RawClient.start(server.url, token)).rejects.toThrow('suspended');
    await expect(server.token()).rejects.toThrow('suspended');
    expect((await api('GET /v1/grants')).status).toBe(403);
    expect(await admin.tenants.list()).toMatchObject([{ suspendedAt: expect.any(String) }]);

    await admin.tenants.resume({ tenant: 'acme' });
    expect(await tryToken(server, token)).toBe('accepted');
    expect((await api('POST /v1/tokens')).status).toBe(201);
    const changes = await admin.audit.changes({ limit: 2 });
    expect(changes.map(({ action }) => action)).toEqual(['tenant.resume', 'tenant.suspend']);
  });
});

describe('the revocation of a token that was signed offline', () => {
  it('keeps its key, and its expiry unless its id may be used again', async () => {
    const stack = await startStack();
    const [key, other] = [await signingKey(stack), await signingKey(stack)];
    const exp = inSeconds(600);
    const revoke = (token) => stack.admin.tokens.revoke({ tenant: 'acme', token });
    await revoke(jwt(key, { exp }));
    expect(await stack.admin.tokens.list()).toMatchObject([
      { keyId: key.id, expiresAt: new Date(exp * 1000).toISOString() },
    ]);
    for (const token of [
      jwt(key, { jti: 'one' }),
      jwt(key, { jti: 'both' }),
      jwt(other, { jti: 'both' }),
      'bare',
    ]) {
      await revoke(token);
    }
    await stack.admin.keys.delete({ id: key.id });
    const left = await stack.admin.tokens.list();
    expect(left.map(({ id, expiresAt }) => [id, expiresAt]).sort()).toEqual([
      ['bare', undefined],
      ['both', undefined],
    ]);
    expect(await tryToken(stack, jwt(other, { jti: 'both' }))).toBe('TokenRevoked');
  });

  it('is possible again, at the limit, once the key is deleted', async () => {
    const stack = await startStack();
    const [key, issued] = [await signingKey(stack), await stack.token()];
    const { id } = await stack.admin.tenants.get({ tenant: 'acme' });
    const store = await openStore(stack.dataDir);
    onTestFinished(() => store.close());
    const now = Date.now();
    await sql`with recursive n(i) as (select 1 union all select i + 1 from n where i < 100000)
      insert into tokens (tenant_id, id, scope, created_at, revoked_at)
      select ${id}, 'old' || i, '{}', ${now}, ${now} from n`.execute(store.db);
    const revoke = (token) => stack.admin.tokens.revoke({ tenant: 'acme', token });
    await expect(revoke('another')).rejects.toThrow('100000 revoked tokens');
    await revoke(issued);
    await stack.admin.keys.delete({ id: key.id });
    await revoke('another');
    expect(await tryToken(stack, issued)).toBe('TokenRevoked');
  });
});

describe("a token's claims", () => {
  const key = { id: 'k', key: 'secret' };
  const decode = (claims) => decodeToken(jwt(key, claims), async () => key.key);

  it.each([
    'ReadOnly',
    'read-only',
    'READ_ONLY',
    'Devices',
    'Device',
    'subject',
    'Sub',
    'Origins',
    'services ',
    'gateways',
    'not_before',
    'JTI',
  ])('may not hold the look-alike "%s"', (name) =>
    expect(decode({ [name]: true })).rejects.toThrow('The claim is called'),
  );

  it('may hold others, an audience and an unreadable iat among them', async () => {
    const claims = { aud: 'shop', iss: 'x', iat: 'today', deviceId: 7, subscription: 1, constructor: 1 };
    expect((await decode(claims)).scope).toEqual({});
  });

  it('may not hold half a surrogate pair, and nor may other stored text', async () => {
    for (const name of ['jti', 'sub'])
      await expect(decode({ [name]: 'a\ud83d' })).rejects.toThrow('surrogate');
    expect((await decode({ jti: '😀' })).id).toBe('😀');
    const { admin } = await startStack();
    await expect(admin.tokens.revoke({ tenant: 'acme', token: '\udc00a' })).rejects.toThrow('surrogate');
    await expect(admin.members.invite({ tenant: 'acme', name: '\ud83d' })).rejects.toThrow('surrogate');
  });
});
