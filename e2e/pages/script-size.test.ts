import { once } from 'node:events';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { startStack } from '../../fixtures/stack.ts';

const MAX_BYTES = 38_000;

it('the built script is served in 38 KB or less, and once only', async () => {
  const url = `${(await startStack({ devices: [] })).url}/gattway.js`;
  const [response] = await once(get(url, { headers: { 'accept-encoding': 'gzip' } }), 'response');
  const body = await buffer(response);
  expect(String(gunzipSync(body))).toContain('requestDevice');
  expect(body.length).toBeLessThanOrEqual(MAX_BYTES);
  expect((await fetch(url, { headers: { 'if-none-match': response.headers.etag } })).status).toBe(304);
});
