import { expect, test } from 'vitest';
import { startSite } from '../../../fixtures/site.ts';
import { tokenFromUrl } from '../src/client/token.ts';
import { bytesOf, next, open, outcome, recordStates, request, start, startConnected } from './support.ts';

test('a refused token is a SecurityError, and a failing source says why', async () => {
  const { stack } = await start();
  const failure = (token) => outcome(request(open({ url: stack.url, token })));
  expect(await failure('nonsense')).toMatch(/^SecurityError: .*token/);
  expect(await failure(' ')).toBe('SecurityError: No Gattway token was given.');
  expect(await failure(() => ({ token: 'abc' }))).toMatch(/^SecurityError: .*must return a string/);
  expect(await failure(() => Promise.reject(new Error('Down.')))).toBe(
    'NetworkError: Could not get a Gattway token. Down.',
  );
});

test('a revoked token ends the connection, and the link tells why', async () => {
  const { bluetooth, stack, token, device } = await startConnected();
  await Promise.all([next(device, 'gattserverdisconnected'), stack.admin.tokens.revoke({ token })]);
  expect(bluetooth.gattway.error.cause.reason).toBe('TokenRevoked');
  expect(await outcome(device.gatt.connect())).toMatch(/^SecurityError/);
});

test('a token source renews on the live socket, though it fails once', async () => {
  let calls = 0;
  const token = (stack) => (++calls === 2 ? Promise.reject(new Error('Down.')) : stack.token({ ttl: '6s' }));
  const { bluetooth, data } = await startConnected({ token });
  const states = recordStates(bluetooth);
  const firstExpiry = Date.now() + 6000;
  await expect.poll(() => Date.now()).toBeGreaterThan(firstExpiry);
  expect(bytesOf(await data.readValue())).toEqual([1, 2, 3]);
  expect(states).toEqual([]);
});

test('a token that expires between sockets is replaced within the grace', async () => {
  let calls = 0;
  const { relay, data } = await startConnected({
    token: (stack) => stack.token({ ttl: calls++ ? '1h' : '3s' }),
  });
  const expiry = Date.now() + 3000;
  relay.refusing = true;
  relay.cut();
  const read = data.readValue();
  await expect.poll(() => Date.now()).toBeGreaterThan(expiry);
  relay.refusing = false;
  expect(bytesOf(await read)).toEqual([1, 2, 3]);
});

test('a token URL may answer with text or JSON', async () => {
  const site = await startSite({ '/text': ' abc\n', '/json': '{"token":"def"}' });
  expect(await tokenFromUrl(`${site}/text`)()).toBe('abc');
  expect(await tokenFromUrl(`${site}/json`)()).toBe('def');
  await expect(tokenFromUrl(`${site}/absent`)()).rejects.toThrow('status 404');
});

test.each([
  ['<!doctype html><h1>Sign in</h1>', 'a web page'],
  ['{"access_token":"abc"}', 'JSON with a "token"'],
  ['{"token":{"token":"abc"}}', 'JSON with a "token"'],
  ['\n', 'must answer with a token'],
])('a token URL that answers %j is named as the cause', async (body, cause) => {
  const site = await startSite({ '/token': body });
  await expect(tokenFromUrl(`${site}/token`)()).rejects.toThrow(cause);
});
