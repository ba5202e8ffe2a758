import type { GatewayAccess } from '@gattway/satellite';
import type { UplinkOptions } from '@gattway/server';
import { readAscii } from './ascii-file.ts';
import type { SatelliteFlags, UplinkFlags } from './flags.ts';
import { readCertificates } from './tls.ts';

const KEYS = {
  join: { prefix: 'gwj', holder: 'gateway' },
  satellite: { prefix: 'gwr', holder: 'satellite' },
};

/** The key is never an argument, which other users of the machine could read. */
export async function readUplinkOptions(flags: UplinkFlags): Promise<UplinkOptions | undefined> {
  const { hub: url, hubKeyFile, hubCa, hubDevice, hubAllowInsecure } = flags;
  if (url === undefined) {
    if (hubKeyFile ?? hubCa ?? hubDevice) throw new Error('Give --hub too, with the address of the hub.');
    return undefined;
  }
  const key =
    hubKeyFile === undefined ? process.env.GATTWAY_HUB_KEY : await readKeyFile('--hub-key-file', hubKeyFile);
  if (!key) throw new Error('--hub needs a join key, in GATTWAY_HUB_KEY or --hub-key-file.');
  const ca = hubCa === undefined ? undefined : await readCertificates('--hub-ca', hubCa);
  return { url, key: findKey(key, 'join'), ca, devices: hubDevice, allowInsecure: hubAllowInsecure };
}

export async function readSatelliteOptions(url: string, flags: SatelliteFlags): Promise<GatewayAccess> {
  const { satelliteKeyFile: file, satelliteCa, satelliteAllowInsecure: allowInsecure } = flags;
  const key =
    file === undefined ? process.env.GATTWAY_SATELLITE_KEY : await readKeyFile('--satellite-key-file', file);
  if (!key) {
    throw new Error(
      'A satellite needs its key, in GATTWAY_SATELLITE_KEY or --satellite-key-file. ' +
        'On the gateway, run: gattway satellite add NAME',
    );
  }
  const ca = satelliteCa === undefined ? undefined : await readCertificates('--satellite-ca', satelliteCa);
  return { url, key: findKey(key, 'satellite'), ca, allowInsecure };
}

/** A key is often saved with what stood around it, such as `GATTWAY_HUB_KEY=` and quotes. */
export function findKey(text: string, kind: keyof typeof KEYS): string {
  const { prefix, holder } = KEYS[kind];
  const joined = text.replace(/#.*/g, '').replace(/\s/g, '');
  const [key = text, another] = new Set(joined.match(new RegExp(`${prefix}_[0-9a-f]{16}_[0-9a-f]{64}`, 'g')));
  if (another) throw new Error(`Several ${kind} keys are given. Keep only the one for this ${holder}.`);
  return key;
}

export async function readKeyFile(flag: string, file: string): Promise<string> {
  const key = await readAscii(flag, file);
  if (!key.trim()) throw new Error(`${flag}: ${file === '-' ? 'Standard input' : file} is empty.`);
  return key;
}
