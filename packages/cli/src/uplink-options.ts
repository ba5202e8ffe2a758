import type { UplinkOptions } from '@gattway/server';
import { readAscii } from './ascii-file.ts';
import type { UplinkFlags } from './flags.ts';
import { readCertificates } from './tls.ts';

/** The key is never an argument, which other users of the machine could read. */
export async function readUplinkOptions(flags: UplinkFlags): Promise<UplinkOptions | undefined> {
  const { hub: url, hubKeyFile, hubCa, hubDevice, hubAllowInsecure } = flags;
  if (url === undefined) {
    if (hubKeyFile ?? hubCa ?? hubDevice) throw new Error('Give --hub too, with the address of the hub.');
    return undefined;
  }
  const key = hubKeyFile === undefined ? process.env.GATTWAY_HUB_KEY : await readKeyFile(hubKeyFile);
  if (!key) throw new Error('--hub needs a join key, in GATTWAY_HUB_KEY or --hub-key-file.');
  const ca = hubCa === undefined ? undefined : await readCertificates('--hub-ca', hubCa);
  return { url, key: findKey(key), ca, devices: hubDevice, allowInsecure: hubAllowInsecure };
}

/** A key is often saved with what stood around it, such as `GATTWAY_HUB_KEY=` and quotes. */
function findKey(text: string): string {
  const joined = text.replace(/#.*/g, '').replace(/\s/g, '');
  const [key = text, another] = new Set(joined.match(/gwj_[0-9a-f]{16}_[0-9a-f]{64}/g));
  if (another) throw new Error('Several join keys are given. Keep only the one for this gateway.');
  return key;
}

async function readKeyFile(file: string): Promise<string> {
  const key = await readAscii('--hub-key-file', file);
  if (!key.trim()) throw new Error(`--hub-key-file: ${file} is empty.`);
  return key;
}
