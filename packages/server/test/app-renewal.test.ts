import { SignJWT, decodeJwt } from 'jose';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startStack, tryToken } from '../../../fixtures/admin.ts';

const ORIGIN = 'https://app.example.com';
const APP = { name: 'Pulse', url: `${ORIGIN}/pulse`, devices: ['prefix=Heart'], readOnly: true };
const HOUR = 3_600_000;

async function openApp({ isOperator = false, ...options } = {}) {
  const stack = await startStack({ devices: [], ...options });
  const app = await stack.admin.apps.create({ tenant: 'acme', ...APP });
  const member = await stack.admin.members.invite({ tenant: 'acme', name: 'Ada' });
  const signIn = async ({ secret }) => {
    const { cookie, proof } = await stack.admin.signIns.start(secret, stack.url);
    return { cookie: `gattway=${cookie}`, 'gattway-proof': proof };
  };
  const headers = await signIn(isOperator ? await stack.admin.members.operatorLink() : member.link);
  const opened = await fetch(`${stack.url}/v1/apps/${app.id}/open`, { method: 'POST', headers });
  const token = (await opened.json()).url.split('gattway=')[1];
  async function renew(token, origin = ORIGIN) {
    const headers = { authorization: `Bearer ${token}`, origin };
    const response = await fetch(`${stack.url}/v1/app-token`, { method: 'POST', headers });
    const body = await response.json();
    return body.token ?? `${response.status} ${body.error.message}`;
  }
  const signOut = () => fetch(`${stack.url}/v1/sign-in`, { method: 'DELETE', headers });
  return { stack, app, member, token, renew, signIn, signOut };
}

function skip(ms) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms, shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
}

it.each([false, true])(
  'a renewed token allows the same for another hour (operator: %s)',
  async (isOperator) => {
    const { stack, token, renew } = await openApp({ isOperator });
    skip(0.9 * HOUR);
    const next = await renew(token);
    const limits = (text) => ({ ...decodeJwt(text), iat: 0, exp: 0, renewal: 0 });
    expect(limits(next)).toEqual(limits(token));
    expect(Math.round((decodeJwt(next).exp * 1000 - Date.now()) / 60_000)).toBe(60);
    expect(await stack.admin.tokens.list()).toHaveLength(1);
    expect(await tryToken(stack, next, { origin: ORIGIN })).toBe(
      await tryToken(stack, token, { origin: ORIGIN }),
    );
  },
);

it("a link's token dies with its hour, and a renewed one survives a night's sleep but not a day", async () => {
  const { token, renew } = await openApp();
  const next = await renew(token);
  skip(10 * HOUR);
  expect(await renew(token)).toBe('403 The token has expired.');
  expect(await renew(next)).toMatch(/^eyJ/);
  vi.setSystemTime(Date.now() + 16 * HOUR);
  expect(await renew(next)).toBe('403 The token has expired.');
});

it.each([
  [
    'The sign-in has ended',
    async ({ stack, member, signIn, signOut }) => {
      await signIn(await stack.admin.members.newLink({ id: member.id }));
      await signOut();
    },
  ],
  ['is not known here', ({ stack, member }) => stack.admin.members.remove({ id: member.id })],
  ['The app has been deleted', ({ stack, app }) => stack.admin.apps.delete({ id: app.id })],
  [
    "app's own pages",
    ({ stack, app }) => stack.admin.apps.replace({ ...APP, id: app.id, url: 'https://new.example/' }),
  ],
  ['has been revoked', ({ stack, token }) => stack.admin.tokens.revoke({ token })],
])('renewal ends with "%s"', async (cause, change) => {
  const opened = await openApp();
  const next = await opened.renew(opened.token);
  await change(opened);
  expect(await opened.renew(next)).toContain(cause);
  expect(await opened.renew(opened.token)).toContain(cause);
});

it("a renewed token follows the app's rules as they are now", async () => {
  const { stack, app, token, renew } = await openApp();
  await stack.admin.apps.replace({ ...APP, id: app.id, devices: ['name=Lamp'] });
  expect(decodeJwt(await renew(token)).devices).toEqual([{ name: 'Lamp' }]);
});

it("nothing else is renewed, and an app's token opens no other route", async () => {
  const { stack, token, renew } = await openApp();
  expect(await renew(token, 'https://other.example')).toMatch(/^403 Only the app's own pages/);
  expect(await renew(await stack.token())).toMatch(/^403 Only a token that the console gave/);
  expect(await renew('nonsense')).toBe('401 The token is not a JWT.');
  const { id: kid, key: secret } = await stack.admin.keys.create({ tenant: 'acme', kind: 'signing' });
  const copy = await new SignJWT(decodeJwt(token))
    .setProtectedHeader({ alg: 'HS256', kid })
    .sign(Buffer.from(secret));
  expect(await renew(copy)).toBe('403 The token is not on record here.');
  const listing = await fetch(`${stack.url}/v1/apps`, { headers: { authorization: `Bearer ${token}` } });
  expect([listing.status, listing.headers.get('access-control-allow-origin')]).toEqual([401, null]);
});
