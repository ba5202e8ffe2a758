import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Admin, Teardown } from '@gattway/server';
import type { ServerFlags } from './flags.ts';
import { startServer } from './embedding.ts';
import { runUntilSignal, tend } from './lifetime.ts';
import { signInUrl } from './operator-link.ts';
import { announce, print, printSection } from './output.ts';
import { prepareServer } from './serve.ts';
import { scriptTag } from './share/script-tag.ts';

const TENANT = 'demo';
const TTL = '24h';
const EXAMPLES = [
  { name: 'Heart rate', path: 'heart-rate' },
  { name: 'Serial terminal', path: 'terminal' },
  { name: 'Beacon scanner', path: 'scanner' },
];

export async function demo(flags: ServerFlags): Promise<void> {
  await runUntilSignal({ ...flags, isInteractive: true }, async (teardown) => {
    const dataDir = flags.dataDir ?? (await throwAwayDirectory(teardown));
    const options = await prepareServer({ ...flags, dataDir, radio: ['virtual'] }, teardown);
    const server = await startServer(options).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'EADDRINUSE' || flags.port !== undefined) throw error;
      return startServer({ ...options, port: 0 });
    });
    tend(server, flags, teardown, options.log);
    const { admin, publicUrl } = server;
    await prepareTenant(admin, publicUrl);
    const { token } = await admin.tokens.create({ tenant: TENANT, scan: true, ttl: TTL });
    const link = await admin.members.operatorLink({ ttl: TTL });
    announce(server);
    print('');
    print('Open a URL to try the simulated devices. Press Ctrl-C to stop.');
    for (const { name, path } of EXAMPLES)
      printSection(name, `${publicUrl}/examples/${path}/#gattway=${token}`);
    printSection('For a page of your own', scriptTag(publicUrl, token));
    printSection('The console, signed in (this URL works once)', signInUrl(publicUrl, link));
  });
}

async function throwAwayDirectory(teardown: Teardown): Promise<string> {
  const directory = await mkdtemp(join(tmpdir(), 'gattway-demo-'));
  teardown.add(() => rm(directory, { recursive: true, force: true }));
  return directory;
}

/** A tenant left by an earlier run keeps whatever rules and apps it has been given since. */
async function prepareTenant(admin: Admin, publicUrl: string): Promise<void> {
  if ((await admin.tenants.list()).some(({ name }) => name === TENANT)) return;
  await admin.tenants.create({ name: TENANT, devices: 'all' });
  // The examples link to each other, so each one's token must serve all three.
  for (const { name, path } of EXAMPLES) {
    await admin.apps.create({ tenant: TENANT, name, url: `${publicUrl}/examples/${path}/`, scan: true });
  }
}
