import { existsSync } from 'node:fs';
import { startHub } from '@gattway/server';
import { openAdmin } from '@gattway/server/admin';
import { expect, onTestFinished } from 'vitest';
import { newDatabase } from './database.ts';
import { RawClient } from './raw-client.ts';
import { startRelay } from './relay.ts';
import { scratchDirectory, startStack, WEB_ROOT } from './stack.ts';

/** A hub in this process, until the test ends. Its tenant `acme` sees every device. */
export async function startTestHub(options = {}) {
  const dataDir = await scratchDirectory();
  const database = await newDatabase();
  const webRoot = existsSync(WEB_ROOT) ? WEB_ROOT : undefined;
  const start = async (port) => {
    const node = await startHub({ dataDir, database, port, webRoot, ...options });
    Object.assign(hub, node);
  };

  const hub = {
    dataDir,
    database,
    /** An admin on a database connection of its own, as a command has. */
    async outsideAdmin() {
      const { admin, close } = await openAdmin(dataDir, { database });
      onTestFinished(close);
      return admin;
    },
    token: async (options = {}) => (await hub.admin.tokens.create({ tenant: 'acme', ...options })).token,
    client: async (tokenOptions = {}, clientOptions = {}) =>
      RawClient.start(hub.url, await hub.token(tokenOptions), clientOptions),
    async restart() {
      await hub.close();
      await start(Number(new URL(hub.url).port));
    },
    /** Resolves once the hub says so. */
    sees: (name, online) =>
      expect
        .poll(async () => (await hub.admin.gateways.list()).find((row) => row.name === name)?.online, {
          timeout: 20_000,
          interval: 50,
        })
        .toBe(online),
    /**
     * Adds a gateway, and joins a stack to the hub. Its `uplink` is a relay on the way. `hub` holds further options
     * for the uplink, and the rest go to the stack.
     */
    async join(name = 'pi', { tenants = ['acme'], hub: uplinkOptions = {}, ...stackOptions } = {}) {
      const { key } = await hub.admin.gateways.create({ name, tenants });
      const uplink = await startRelay(hub.url);
      onTestFinished(() => uplink.close());
      const stack = await startStack({ hub: { url: uplink.url, key, ...uplinkOptions }, ...stackOptions });
      await hub.sees(name, true);
      return Object.assign(stack, { uplink, key });
    },
  };
  await start(0);
  onTestFinished(() => hub.close());
  await hub.admin.tenants.create({ name: 'acme', devices: 'all' });
  return hub;
}

/** Opens a new socket for a raw client's session. */
export function resume(url, token, client) {
  const { session, secret } = client.welcome;
  const hello = { resumable: true, resume: { session, secret, received: client.received } };
  return RawClient.start(url, token, { hello });
}
