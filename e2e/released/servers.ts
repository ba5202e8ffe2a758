import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { scratchDirectory } from '../../fixtures/stack.ts';
import { folderOf } from './build.ts';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** A version is a release's commit, or `new` for this checkout. */
export function load(version, entry) {
  return import(pathToFileURL(join(version === 'new' ? CHECKOUT : folderOf(version), 'dist', entry)).href);
}

async function startGateway(version, device, hub) {
  const { createRadio, startServer } = await load(version, 'server.js');
  const simulator = (await load(version, 'simulator.js')).createSimulator({ devices: [device].flat() });
  onTestFinished(() => simulator.close());
  const radio = await createRadio(simulator);
  onTestFinished(() => radio.close());
  const server = await startServer({ radio, port: 0, dataDir: await scratchDirectory(), hub });
  onTestFinished(() => server.close());
  return { ...server, peripheral: simulator.devices[0] };
}

/** A gateway that has this device or these, behind a hub if `versions` names one. Its tenant `acme` sees every device. */
export async function startServers(versions, device) {
  if (!versions.hub) {
    const gateway = await startGateway(versions.gateway, device);
    await gateway.admin.tenants.create({ name: 'acme', devices: 'all' });
    return gateway;
  }
  const hub = await (
    await load(versions.hub, 'server.js')
  ).startHub({ port: 0, dataDir: await scratchDirectory() });
  onTestFinished(() => hub.close());
  await hub.admin.tenants.create({ name: 'acme', devices: 'all' });
  const { key } = await hub.admin.gateways.create({ name: 'pi', tenants: ['acme'] });
  const { peripheral } = await startGateway(versions.gateway, device, { url: hub.url, key });
  await expect.poll(() => hub.admin.gateways.list()).toMatchObject([{ name: 'pi', online: true }]);
  return { ...hub, peripheral };
}
