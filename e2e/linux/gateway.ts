import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openAdmin } from '@gattway/server/admin';
import { expect, vi } from 'vitest';

const AS_USER = ['setpriv', '--reuid=1000', '--regid=1000', '--clear-groups'];
export const NET_ADMIN = ['--inh-caps=+net_admin', '--ambient-caps=+net_admin'];

let installations = 0;

/**
 * The built `gattway` in the guest, run by an ordinary user. Its store is made here, where that is quick,
 * with the tenants `acme` and `rival`.
 */
export async function installGateway(guest) {
  const dataDir = `/tmp/data-${++installations}`;
  const draft = await mkdtemp(join(tmpdir(), 'gattway-test-'));
  const { admin, close } = await openAdmin(draft);
  const tokens = {};
  for (const tenant of ['acme', 'rival']) {
    await admin.tenants.create({ name: tenant, devices: 'all' });
    tokens[tenant] = (await admin.tokens.create({ tenant })).token;
  }
  const { key } = await admin.keys.create({ kind: 'operator' });
  await close();
  for (const name of await readdir(draft)) {
    await guest.call('write', `${dataDir}/${name}`, await readFile(join(draft, name)));
  }
  await rm(draft, { recursive: true });

  const url = `http://127.0.0.1:${guest.port}`;
  const commandLine = (args, capabilities = []) =>
    [AS_USER, capabilities, 'node', '/app/dist/cli.js', args, '--data-dir', dataDir].flat();
  return {
    url,
    tokens,
    run: (...args) => guest.run(...commandLine(args)),

    /** Resolves once it listens, or has given up. */
    async serve(radios, capabilities) {
      const named = [radios].flat().flatMap((radio) => ['--radio', radio]);
      const args = ['serve', ...named, '--host', '10.0.2.15', '--port', String(guest.port)];
      const server = guest.start(...commandLine(args, capabilities));
      const hasSettled = () => server.stdout.includes('Listening on') || server.exitCode !== undefined;
      await vi.waitUntil(hasSettled, { timeout: 200_000 });
      return server;
    },

    /** Calls the admin API as the operator. */
    async api(method, path) {
      const response = await fetch(url + path, { method, headers: { authorization: `Bearer ${key}` } });
      expect(response.ok, `${method} ${path}`).toBe(true);
      return response.status === 204 ? undefined : response.json();
    },
  };
}
