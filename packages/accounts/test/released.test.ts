// Each released version of the store has a dump in released/, with what it held. Never edit one: add another.
// Their keys and tokens belong to no gateway but these.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Libsql from 'libsql';
import { expect, it, onTestFinished, vi } from 'vitest';
import { apiClient, RawClient, scratchDirectory, startStack, tryToken } from '../../../fixtures/admin.ts';

const FOLDER = new URL('released/', import.meta.url);
const read = (file) => readFileSync(new URL(file, FOLDER), 'utf8');

it.each(readdirSync(FOLDER).filter((file) => file.endsWith('.sql')))('%s opens whole', async (dump) => {
  const { now, apiKey, token, revoked, device, listings } = JSON.parse(read(dump.replace(/sql$/, 'json')));
  vi.setSystemTime(now);
  onTestFinished(() => vi.useRealTimers());
  const dataDir = await scratchDirectory();
  const database = new Libsql(join(dataDir, 'gattway.db'));
  database.exec(`pragma foreign_keys = off; ${read(dump)}`);
  database.close();

  const stack = await startStack({ dataDir });
  await stack.admin.tenants.delete({ tenant: 'acme' });
  for (const [kind, rows] of Object.entries(listings)) {
    expect(await stack.admin[kind].list(), kind).toMatchObject(rows);
  }
  expect(await (await RawClient.start(stack.url, token)).call('device.list')).toMatchObject([device]);
  expect(await tryToken(stack, revoked)).toBe('TokenRevoked');
  expect((await apiClient(stack, apiKey)('POST /v1/tokens', {})).body.token).toEqual(expect.any(String));
});
