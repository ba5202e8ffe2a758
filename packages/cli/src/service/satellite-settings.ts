// A satellite's settings are in a file of their own, so a machine's settings as a gateway outlast its time as one.
import { checkSatelliteOptions } from '@gattway/satellite';
import { satelliteRadio } from '../radio-names.ts';
import { SATELLITE_CA_FILE } from '../service-layout.ts';
import { readCertificates } from '../tls.ts';
import { findKey, readKeyFile } from '../uplink-options.ts';
import { isOn, type Settings } from './env-file.ts';
import { radioNames } from './radios.ts';
import type { Step } from './steps.ts';

const ACCESS = /^GATTWAY_SATELLITE/;
const SHARED = ['GATTWAY_RADIO', 'GATTWAY_LOG_LEVEL'];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^]*?-----END CERTIFICATE-----\n/g;

/** Whether the machine is to be a satellite. It stays one until `--unset satellite`. */
export function isSatellite(current: Settings, given: Settings): boolean {
  if ({ ...current, ...given }.GATTWAY_SATELLITE !== undefined) return true;
  if (namesSet(given).some((name) => ACCESS.test(name)))
    throw new Error('Give --satellite too, with the address of the gateway.');
  return false;
}

/** Refuses what the satellite could not start with. */
export async function prepareSatelliteSettings(
  current: Settings,
  given: Settings,
): Promise<{ changes: Settings; copies: Step[] }> {
  const foreign = namesSet(given).find((name) => !ACCESS.test(name) && !SHARED.includes(name));
  if (foreign) {
    const flag = foreign.replace('GATTWAY_', '--').toLowerCase().replaceAll('_', '-');
    const hint = given.GATTWAY_SATELLITE ? '' : ' To make this machine a gateway, add --unset satellite.';
    throw new Error(`${flag} is for a gateway, and this service is a satellite.${hint}`);
  }
  const { GATTWAY_SATELLITE_KEY_FILE: keyFile, ...changes } = given;
  const key = keyFile ? await readKeyFile('--satellite-key-file', keyFile) : given.GATTWAY_SATELLITE_KEY;
  if (key !== undefined) changes.GATTWAY_SATELLITE_KEY = findKey(key, 'satellite');

  const settings = { ...current, ...changes };
  satelliteRadio(radioNames(settings));
  if (!settings.GATTWAY_SATELLITE_KEY) {
    throw new Error(
      '--satellite needs the key that `gattway satellite add NAME` prints on the gateway. ' +
        'Give --satellite-key-file a file, or - for standard input.',
    );
  }
  changes.GATTWAY_SATELLITE_KEY = checkSatelliteOptions({
    url: settings.GATTWAY_SATELLITE ?? '',
    key: settings.GATTWAY_SATELLITE_KEY,
    allowInsecure: isOn(settings.GATTWAY_SATELLITE_ALLOW_INSECURE),
  }).key;

  if (!given.GATTWAY_SATELLITE_CA) return { changes, copies: [] };
  const pem = await readCertificates('--satellite-ca', given.GATTWAY_SATELLITE_CA);
  // Anyone can read the copy, and the file may also hold a private key.
  const text = pem.match(CERTIFICATE)?.join('');
  if (!text) throw new Error(`--satellite-ca: ${given.GATTWAY_SATELLITE_CA} holds no plain certificate.`);
  changes.GATTWAY_SATELLITE_CA = SATELLITE_CA_FILE;
  return { changes, copies: [{ write: SATELLITE_CA_FILE, text, mode: 0o644 }] };
}

function namesSet(settings: Settings): string[] {
  return Object.keys(settings).filter((name) => settings[name] !== undefined);
}
