import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AdminError, type Admin, type Teardown } from '@gattway/server';
import type { ServerFlags } from './commands/servers.ts';
import { print } from './output.ts';
import { announce, listen, prepareServer, runUntilSignal } from './serve.ts';

const TENANT = 'demo';

export async function demo(flags: ServerFlags): Promise<void> {
  await runUntilSignal(async (teardown) => {
    const dataDir = flags.dataDir ?? (await throwAwayDirectory(teardown));
    const options = await prepareServer({ ...flags, dataDir, radio: 'virtual' }, teardown);
    const server = await listen(options, teardown).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'EADDRINUSE' || flags.port !== undefined) throw error;
      return listen({ ...options, port: 0 }, teardown);
    });
    const token = await demoToken(server.admin);
    announce(server);
    print('');
    print('Open this link to try a virtual heart-rate monitor. Press Ctrl-C to stop.');
    print(`${server.publicUrl}/examples/heart-rate/#gattway=${token}`);
  });
}

async function throwAwayDirectory(teardown: Teardown): Promise<string> {
  const directory = await mkdtemp(join(tmpdir(), 'gattway-demo-'));
  teardown.add(() => rm(directory, { recursive: true, force: true }));
  return directory;
}

async function demoToken(admin: Admin): Promise<string> {
  // A tenant left by an earlier run keeps whatever rules it has been given since.
  await admin.tenants.create({ name: TENANT, devices: 'all' }).catch((error: unknown) => {
    if (!(error instanceof AdminError && error.reason === 'Conflict')) throw error;
  });
  return (await admin.tokens.create({ tenant: TENANT, scan: true, ttl: '24h' })).token;
}
