import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GattwayError } from '@gattway/protocol';
import { signToken } from '@gattway/server';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeToken } from '../src/tokens/token.ts';
import {
  inSeconds,
  jwt,
  MONITOR,
  outcome,
  outsideAdmin,
  RawClient,
  recordingLog,
  signingKey,
  startStack,
  tryToken,
} from '../../../fixtures/admin.ts';

const APP = 'https://app.example.com';

describe('a token', () => {
  it('is refused with a code of its own for each fault, and never reaches the log', async () => {
    const log = recordingLog();
    const stack = await startStack({ log });
    const key = await signingKey(stack);
    const revoked = jwt(key, { jti: 'gone' });
    await stack.admin.tokens.revoke({ token: revoked });
    const [header, , signature] = jwt(key, { readOnly: true }).split('.');
    const cases = [
      ['accepted', jwt(key)],
      ['TokenMalformed', ''],
      ['TokenMalformed', 'not.a.token'],
      ['TokenMalformed', key.key],
      ['TokenMalformed', jwt(key, { exp: undefined })],
      ['TokenMalformed', jwt(key, { exp: Date.now() })],
      ['TokenMalformed', jwt(key, { devices: ['colour=red'] })],
      ['TokenMalformed', jwt(key, { read_only: true })],
      ['TokenAlgorithm', jwt(key, {}, { alg: 'none' }).replace(/[^.]+$/, '')],
      ['TokenAlgorithm', jwt(key, {}, { alg: 'RS256' })],
      ['TokenUnknownKey', jwt({ ...key, id: '0123456789abcdef' })],
      ['TokenUnknownKey', jwt({ ...key, id: undefined })],
      ['TokenUnknownKey', jwt({ ...key, id: { $ne: 1 } })],
      ['TokenSignature', jwt({ ...key, key: 'another secret' })],
      ['TokenSignature', `${header}.${jwt(key).split('.')[1]}.${signature}`],
      ['TokenExpired', jwt(key, { exp: inSeconds(-1) })],
      ['TokenNotYetValid', jwt(key, { nbf: inSeconds(300) })],
      ['accepted', jwt(key, { nbf: inSeconds(5), iat: inSeconds(5) })],
      ['TokenRevoked', revoked],
      ['TokenOrigin', jwt(key, { origins: [APP] })],
      ['TokenGateway', jwt(key, { gateway: 'kitchen' })],
    ];
    const outcomes = [];
    for (const [, token] of cases) outcomes.push([await tryToken(stack, token), token]);
    expect(outcomes).toEqual(cases);
    expect(log.lines.join()).toContain('TokenSignature');
    expect(log.lines.join()).not.toMatch(/eyJ|gws_/);
  });

  it('is told apart from a key, and its kid from more of the key than the id', async () => {
    const key = await signingKey(await startStack());
    const decode = (text) => decodeToken(text, async (id) => (id === key.id ? key.key : undefined));
    await expect(decode(key.key)).rejects.toThrow('a key, not a token');
    for (const id of [key.key, `gws_${key.id}`]) {
      await expect(decode(jwt({ ...key, id }))).rejects.toThrow('only the ID');
    }
  });

  it('serves only the origins that it names, however they were typed', async () => {
    const stack = await startStack();
    const token = await stack.token({ origins: ['HTTPS://App.Example.com:443/', 'capacitor://localhost'] });
    expect(await tryToken(stack, token, { origin: APP })).toBe('accepted');
    expect(await tryToken(stack, token, { origin: 'capacitor://localhost' })).toBe('accepted');
    for (const origin of ['http://app.example.com', `${APP}:8443`, `${APP}.example.net`, undefined]) {
      expect(await tryToken(stack, token, { origin })).toBe('TokenOrigin');
    }
  });

  it('is refused to a page without an origin, unless the embedder allows those', async () => {
    const [strict, lenient] = [await startStack(), await startStack({ allowNullOrigin: true })];
    expect(await tryToken(strict, await strict.token(), { origin: 'null' })).toBe('TokenOrigin');
    expect(await tryToken(strict, await strict.token(), { origin: 'file://' })).toBe('TokenOrigin');
    expect(await tryToken(lenient, await lenient.token(), { origin: 'null' })).toBe('accepted');
  });

  it('may be pasted with white space, to be used or revoked', async () => {
    const stack = await startStack();
    const pasted = ` ${(await stack.token()).replace(/.{40}/g, '$&\r\n  ')}\n`;
    expect(await tryToken(stack, pasted)).toBe('accepted');
    await stack.admin.tokens.revoke({ token: pasted });
    expect(await tryToken(stack, pasted)).toBe('TokenRevoked');
  });

  it("narrows its tenant's rules, and cannot widen them or set quotas and exemptions", async () => {
    const stack = await startStack();
    await stack.admin.tenants.create({ name: 'gym', devices: ['service=180D'] });
    const wishes = { devices: ['name=HMSoft'], services: ['0x180f'], readOnly: true, sub: 'ada' };
    const overreach = { exemptions: ['1812'], quotas: { links: 99 }, tenant: 'acme', tenantName: 'acme' };
    await RawClient.start(stack.url, jwt(await signingKey(stack, 'gym'), { ...wishes, ...overreach }));
    expect(stack.gateway.sessions()[0].claims).toMatchObject({
      tenantName: 'gym',
      subject: 'ada',
      devices: [[{ service: '0000180d-0000-1000-8000-00805f9b34fb' }], [{ name: 'HMSoft' }]],
      services: ['0000180f-0000-1000-8000-00805f9b34fb'],
      readOnly: true,
      scan: false,
      exemptions: [],
      quotas: { sessions: 1000, links: 6, requestsPerSecond: 5000 },
    });
  });

  it('shows a new tenant no device, and an empty list of devices none either', async () => {
    const stack = await startStack();
    await stack.admin.tenants.create({ name: 'new' });
    const blind = [await stack.client({ tenant: 'new' }), await stack.client({ devices: [] })];
    for (const client of blind) await client.call('chooser.open', { chooser: 1 });
    await (await stack.client()).choose(MONITOR.name);
    for (const client of blind) {
      await client.roundTrip();
      expect(client.all('chooser.device')).toEqual([]);
    }
  });

  it('works at once when its tenant and key were just made elsewhere', async () => {
    const stack = await startStack();
    const admin = await outsideAdmin(stack.dataDir);
    await admin.tenants.create({ name: 'fresh' });
    expect(await tryToken(stack, (await admin.tokens.create({ tenant: 'fresh' })).token)).toBe('accepted');
  });

  it('is renewed on the live socket without disturbing a connection', async () => {
    const stack = await startStack();
    const first = await stack.token({ ttl: '1m' });
    const client = await RawClient.start(stack.url, first);
    const link = await client.connectTo(MONITOR.name);
    expect(await outcome(client.call('session.renew', { token: 'junk' }))).toBe('TokenMalformed');
    const access = await client.call('session.renew', { token: await stack.token({ ttl: '2h' }) });
    expect(access.expiresInMs).toBeGreaterThan(3_600_000);
    await stack.admin.tokens.revoke({ token: first });
    await stack.admin.tenants.update({ tenant: 'acme', exemptions: ['2a25'] });
    await client.notified('session.access', ({ exemptions }) => exemptions.length > 0);
    expect(await outcome(client.call('gatt.read', link.at('battery_level')))).toBe('accepted');
  });

  it('that is mangled in any way is refused with a token error', async () => {
    const key = { id: 'k', key: 'secret' };
    const mangled = fc.oneof(
      fc.string(),
      fc.dictionary(fc.constantFrom('alg', 'kid', 'crit', 'b64'), fc.jsonValue()).map((h) => jwt(key, {}, h)),
      fc
        .dictionary(
          fc.constantFrom('exp', 'nbf', 'jti', 'sub', 'devices', 'origins', 'services'),
          fc.jsonValue(),
        )
        .map((claims) => jwt(key, claims)),
    );
    const property = fc.asyncProperty(mangled, async (token) => {
      const result = await decodeToken(token, async () => key.key).catch((error) => error);
      return result instanceof GattwayError ? result.isTokenRefusal : Number.isFinite(result.expiresAt);
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('revoking', () => {
  it('takes an id: of an issued token, of one in use, or of any with its tenant', async () => {
    const stack = await startStack();
    const key = await signingKey(stack);
    const issued = await stack.admin.tokens.create({ tenant: 'acme' });
    const [inUse, unseen] = [jwt(key, { jti: 'in.use' }), jwt(key, { jti: 'unseen' })];
    await RawClient.start(stack.url, inUse);
    await stack.admin.tokens.revoke({ token: issued.id });
    await stack.admin.tokens.revoke({ token: 'in.use' });
    await expect(stack.admin.tokens.revoke({ token: 'unseen' })).rejects.toThrow('name its tenant');
    await stack.admin.tokens.revoke({ token: 'unseen', tenant: 'acme' });
    await stack.restart();
    for (const token of [issued.token, inUse, unseen])
      expect(await tryToken(stack, token)).toBe('TokenRevoked');
  });

  it('takes no key for an id', async () => {
    const stack = await startStack({ devices: [] });
    const { key } = await signingKey(stack);
    await expect(stack.admin.tokens.revoke({ tenant: 'acme', token: key })).rejects.toThrow('That is a key');
    expect(await stack.admin.tokens.list()).toEqual([]);
  });

  it('holds for a token without an id, however its signature is spelt', async () => {
    const stack = await startStack();
    const token = jwt(await signingKey(stack));
    await stack.admin.tokens.revoke({ token });
    // The last character of a signature has two bits to spare.
    const respelt = token.slice(0, -1) + String.fromCharCode(token.charCodeAt(token.length - 1) + 1);
    expect(await tryToken(stack, token)).toBe('TokenRevoked');
    expect(['TokenRevoked', 'TokenSignature']).toContain(await tryToken(stack, respelt));
  });

  it("leaves alone another tenant's token with the same id", async () => {
    const stack = await startStack();
    await stack.admin.tenants.create({ name: 'gym' });
    await stack.admin.tokens.revoke({ tenant: 'gym', token: '1' });
    expect(await tryToken(stack, jwt(await signingKey(stack), { jti: '1' }))).toBe('accepted');
  });
});

describe('keys', () => {
  it('sign tokens offline with signToken', async () => {
    const stack = await startStack();
    const { key } = await signingKey(stack);
    const token = await signToken({ key: `${key}\n`, origins: [`${APP}/`], scan: true, ttl: 300 });
    const { access } = (await RawClient.start(stack.url, token, { origin: APP })).welcome;
    expect(access.scan).toBe(true);
    expect(Math.round(access.expiresInMs / 60_000)).toBe(5);
    await expect(signToken({ key, readonly: true })).rejects.toThrow('readonly: Unknown field');
    const apiKey = await stack.admin.keys.create({ tenant: 'acme' });
    await expect(signToken({ key: apiKey.key })).rejects.toThrow('Expected a signing key');
  });

  it('rotate without downtime: both work, and a live session is told to renew in time', async () => {
    const stack = await startStack();
    const old = await signingKey(stack);
    const client = await RawClient.start(stack.url, jwt(old));
    const next = await stack.admin.keys.rotate({ id: old.id, overlap: '1m' });
    await client.notified('session.access', ({ expiresInMs }) => expiresInMs <= 60_000);
    expect(await tryToken(stack, jwt(old))).toBe('accepted');
    await client.call('session.renew', { token: jwt(next) });

    const straggler = await RawClient.start(stack.url, jwt(old));
    await stack.admin.keys.rotate({ id: old.id, overlap: 0 });
    expect(await straggler.ended()).toBe('TokenExpired');
    expect(await tryToken(stack, jwt(old))).toBe('TokenExpired');
    expect(await outcome(client.call('device.list'))).toBe('accepted');
  });

  it('for the API are stored hashed and sign nothing, and issued tokens are not stored', async () => {
    const stack = await startStack();
    const keys = [
      await stack.admin.keys.create({ tenant: 'acme' }),
      await stack.admin.keys.create({ kind: 'operator' }),
    ];
    const token = await stack.token();
    const names = (await readdir(stack.dataDir)).filter((name) => name.startsWith('gattway.db'));
    const stored = (
      await Promise.all(names.map((name) => readFile(join(stack.dataDir, name), 'latin1')))
    ).join();
    for (const key of keys) {
      expect(stored).toContain(key.id);
      expect(stored).not.toContain(key.key.slice(-64));
    }
    expect(stored).not.toContain(token.split('.')[2]);
    expect(await tryToken(stack, jwt(keys[0]))).toBe('TokenSignature');
    expect(await tryToken(stack, jwt(keys[1]))).toBe('TokenUnknownKey');
  });
});
