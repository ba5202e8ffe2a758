import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openRadio } from '@gattway/radio';
import { startServer } from '@gattway/server';
import { createSimulator, defaultDevices } from '@gattway/simulator';
import { onTestFinished } from 'vitest';
import { RawClient } from './raw-client.ts';

export const WEB_ROOT = fileURLToPath(new URL('../../dist/web', import.meta.url));

/** A directory that is removed when the test ends. */
export async function scratchDirectory() {
  const directory = await mkdtemp(join(tmpdir(), 'gattway-test-'));
  onTestFinished(() => rm(directory, { recursive: true, force: true }));
  return directory;
}

/**
 * The real server, gateway, ATT client and noble over a simulator, in this process, until the test ends.
 * The tenant `acme` sees every device. `simulator` and `radio` hold options for those; the rest go to the server.
 */
export async function startStack({ devices = defaultDevices(), simulator, radio, ...serverOptions } = {}) {
  const dataDir = await scratchDirectory();
  const sim = createSimulator({ devices, ...simulator });
  const openedRadio = await openRadio(() => sim.openTransport(), radio);
  const webRoot = existsSync(WEB_ROOT) ? WEB_ROOT : undefined;
  const start = async (port) => {
    const server = await startServer({ radio: openedRadio, dataDir, port, webRoot, ...serverOptions });
    const { url, admin, gateway } = server;
    Object.assign(stack, { server, url, admin, gateway });
  };

  const stack = {
    dataDir,
    simulator: sim,
    radio: openedRadio,
    token: async (options = {}) => (await stack.admin.tokens.create({ tenant: 'acme', ...options })).token,
    /** A raw client with a session, on a token with these options. */
    client: async (tokenOptions = {}, clientOptions = {}) =>
      RawClient.start(stack.url, await stack.token(tokenOptions), clientOptions),
    /** Stops the server and starts another, on the same port and data. */
    async restart() {
      await stack.server.close();
      await start(Number(new URL(stack.url).port));
    },
  };
  onTestFinished(async () => {
    await stack.server?.close();
    await openedRadio.close();
    await sim.close();
  });
  await start(0);
  await stack.admin.tenants.create({ name: 'acme', devices: 'all' });
  return stack;
}
