import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { get } from 'node:http';
import { join } from 'node:path';
import { startServer } from '@gattway/server';
import { expect, it } from 'vitest';
import { scratchDirectory, startStack } from '../../../fixtures/admin.ts';

const SCRIPT = 'console.log("polyfill");\n'.repeat(100);

async function start() {
  const directory = await scratchDirectory();
  const webRoot = join(directory, 'web');
  await mkdir(join(webRoot, 'examples/plot'), { recursive: true });
  await writeFile(join(webRoot, 'gattway.js'), SCRIPT);
  await writeFile(join(webRoot, 'examples/plot/index.html'), '<h1>Plot</h1>');
  await writeFile(join(directory, 'outside.txt'), 'private');
  return startStack({ devices: [], webRoot });
}

it('serves the polyfill to any origin, compressed, and revalidated by its ETag', async () => {
  const url = `${(await start()).url}/gattway.js?v=1`;
  const response = await fetch(url);
  expect(await response.text()).toBe(SCRIPT);
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'content-type': 'text/javascript; charset=utf-8',
    'content-encoding': 'gzip',
    'access-control-allow-origin': '*',
    'cache-control': 'no-cache',
  });
  expect((await fetch(url, { headers: { 'if-none-match': response.headers.get('etag') } })).status).toBe(304);
  for (const accepted of ['identity', 'gzip;q=0, br']) {
    const plain = await fetch(url, { headers: { 'accept-encoding': accepted } });
    expect(plain.headers.get('content-encoding')).toBeNull();
  }
});

it("serves a directory's index page under a strict policy, with or without the slash", async () => {
  const { url } = await start();
  const response = await fetch(`${url}/examples/plot`);
  expect([response.url, await response.text()]).toEqual([`${url}/examples/plot/`, '<h1>Plot</h1>']);
  const policy = response.headers.get('content-security-policy');
  expect(policy).toContain("default-src 'none'; script-src 'self';");
  expect(policy).toContain(url.replace('http', 'ws'));
  expect(policy).not.toContain('unsafe');
});

it('serves nothing from outside the web root', async () => {
  const { url } = await start();
  for (const path of ['/../outside.txt', '/%2e%2e/outside.txt', '/..%2foutside.txt', '/examples/', '/%00']) {
    const [response] = await once(get(url, { path }), 'response');
    expect(response.resume().statusCode).toBe(404);
  }
});

it("answers /healthz to any origin, with the radio's state", async () => {
  const stack = await start();
  const response = await fetch(`${stack.url}/healthz`);
  expect(response.headers.get('access-control-allow-origin')).toBe('*');
  expect(await response.json()).toEqual({ status: 'ok', radio: 'ready' });
});

it('says that its port is in use, and leaves the running server alone', async () => {
  const stack = await start();
  const { radio, dataDir } = stack;
  const second = startServer({ radio, dataDir, port: Number(new URL(stack.url).port) });
  await expect(second).rejects.toThrow('the port is in use');
  expect((await stack.client()).welcome.radio).toBe('ready');
});
