import { readFile } from 'node:fs/promises';
import type { UplinkOptions } from '@gattway/server';
import type { UplinkFlags } from './commands/servers.ts';
import { asciiOf, readPem } from './tls.ts';

/** The key is never an argument, which other users of the machine could read. */
export async function readUplinkOptions(flags: UplinkFlags): Promise<UplinkOptions | undefined> {
  const { hub: url, hubKeyFile, hubCa, hubDevice, hubAllowInsecure } = flags;
  if (url === undefined) return undefined;
  const key = hubKeyFile === undefined ? process.env.GATTWAY_HUB_KEY : await readKey(hubKeyFile);
  if (!key) throw new Error('--hub needs a join key, in GATTWAY_HUB_KEY or --hub-key-file.');
  const ca = hubCa === undefined ? undefined : await readPem('--hub-ca', hubCa, 'CERTIFICATE');
  return { url, key, ca, devices: hubDevice, allowInsecure: hubAllowInsecure };
}

function readKey(file: string): Promise<string> {
  return readFile(file).then(asciiOf, (cause: Error) => {
    throw new Error(`--hub-key-file: ${cause.message}`, { cause });
  });
}
