import { readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import Libsql from 'libsql';
import { expect, it } from 'vitest';
import { backUpStore, restoreStore } from '../src/backup.ts';
import { outsideAdmin, scratchDirectory, startStack, tryToken } from '../../../fixtures/admin.ts';
import { lockStore } from '../../../fixtures/store-faults.ts';

it('backs up beside a running server, and restores once it has stopped', async () => {
  const [stack, folder] = [await startStack({ devices: [] }), await scratchDirectory()];
  const file = join(folder, "Ada's backup");
  const token = await stack.token();
  const unlock = lockStore(stack.dataDir);
  await backUpStore(stack.dataDir, file);
  unlock();
  expect([await readdir(folder), (await stat(file)).mode & 0o777]).toEqual([["Ada's backup"], 0o600]);
  await expect(backUpStore(stack.dataDir, join(stack.dataDir, 'gattway.db'))).rejects.toThrow("store's own");

  await stack.admin.tokens.revoke({ token });
  await expect(restoreStore(stack.dataDir, file)).rejects.toThrow('Stop the server');
  expect(await tryToken(stack, token)).toBe('TokenRevoked');
  await stack.server.close();
  const kept = await restoreStore(stack.dataDir, file);
  await stack.restart();
  expect(await tryToken(stack, token)).toBe('accepted');

  await stack.server.close();
  await restoreStore(stack.dataDir, kept);
  await stack.restart();
  expect(await tryToken(stack, token)).toBe('TokenRevoked');
});

it('restores nothing but a whole store that it can read, even over a damaged one', async () => {
  const [source, dataDir] = [await scratchDirectory(), await scratchDirectory()];
  const [good, bad, path] = [join(source, 'good'), join(source, 'bad'), join(dataDir, 'gattway.db')];
  await expect(backUpStore(source, good)).rejects.toThrow('no store');
  await (await outsideAdmin(source)).tenants.create({ name: 'acme' });
  await backUpStore(source, good);
  const whole = await readFile(good);
  await writeFile(path, 'damaged'.repeat(1000));

  await expect(restoreStore(dataDir, bad)).rejects.toThrow('no such file');
  for (const [content, message] of [
    ['', 'not a Gattway store'],
    ['x'.repeat(5000), 'not a database'],
    [whole.subarray(0, whole.length / 2), /malformed|damaged/],
  ]) {
    await writeFile(bad, content);
    await expect(restoreStore(dataDir, bad)).rejects.toThrow(message);
  }
  await writeFile(bad, whole);
  new Libsql(bad).exec('update meta set version = 99');
  await expect(restoreStore(dataDir, bad)).rejects.toThrow('newer Gattway');
  expect(await readdir(dataDir)).toEqual(['gattway.db']);

  expect(await readFile(await restoreStore(dataDir, good), 'utf8')).toBe('damaged'.repeat(1000));
  expect(await (await outsideAdmin(dataDir)).tenants.list()).toMatchObject([{ name: 'acme' }]);
});
