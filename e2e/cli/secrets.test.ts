import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { RawClient } from '../../fixtures/raw-client.ts';
import { startStack, WEB_ROOT } from '../../fixtures/stack.ts';

it('the build holds no private key or token', () => {
  const files = readdirSync(join(WEB_ROOT, '..'), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));
  const secret = /PRIVATE KEY-----(\s|\\n)*[\w+/]{32}|eyJ[\w-]{8,}\.eyJ/;
  expect(files).toContain(join(WEB_ROOT, 'gattway.js'));
  expect(files.filter((file) => secret.test(readFileSync(file, 'latin1')))).toEqual([]);
});

it('two new gateways share no signing key', async () => {
  const [one, other] = [await startStack({ devices: [] }), await startStack({ devices: [] })];
  await expect(RawClient.start(other.url, await one.token())).rejects.toMatchObject({
    reason: 'TokenUnknownKey',
  });
});
