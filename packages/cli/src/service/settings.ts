// Turns the options of `service install` into the service's settings, and refuses what it could not start with.
import { join, resolve } from 'node:path';

import { probeHub } from '@gattway/hub';

import { readCertificates, readTls } from '../tls.ts';
import { findKey, readKeyFile } from '../uplink-options.ts';
import { isOn, type Settings } from './env-file.ts';
import { CONFIG_DIR, DATA_DIR, USER } from '../service-layout.ts';
import type { Step } from './steps.ts';

/** `changes` go into the settings file. `copies` put the files that they name where the service can read them. */
export async function prepareSettings(
  current: Settings | undefined,
  given: Settings,
): Promise<{ changes: Settings; copies: Step[] }> {
  const changes = { ...given };
  const dataDir = current?.GATTWAY_DATA_DIR ?? DATA_DIR;
  if (given.GATTWAY_DATA_DIR !== undefined && resolve(given.GATTWAY_DATA_DIR) !== resolve(dataDir)) {
    throw new Error(
      `The service keeps its store in ${dataDir}. To bring one, use \`backup\` and \`restore\`.`,
    );
  }
  delete changes.GATTWAY_DATA_DIR;
  if (given.GATTWAY_HCI_TRACE !== undefined) {
    changes.GATTWAY_HCI_TRACE = resolve(dataDir, given.GATTWAY_HCI_TRACE);
    if (!changes.GATTWAY_HCI_TRACE.startsWith(join(dataDir, '/')))
      throw new Error(`The service can write only in ${dataDir}, so give --hci-trace a plain file name.`);
  }
  // A new service must be reachable somehow, and a hub or a tunnel needs no open port.
  if (!current && !given.GATTWAY_HUB && !given.GATTWAY_TUNNEL) changes.GATTWAY_HOST ??= '0.0.0.0';
  if (Object.hasOwn(given, 'GATTWAY_HUB') && given.GATTWAY_HUB === undefined) {
    for (const name of Object.keys(current ?? {}))
      if (name.startsWith('GATTWAY_HUB_')) changes[name] = undefined;
  }
  const key = given.GATTWAY_HUB_KEY_FILE ? await readKey(given.GATTWAY_HUB_KEY_FILE) : given.GATTWAY_HUB_KEY;
  if (key !== undefined)
    Object.assign(changes, { GATTWAY_HUB_KEY: findKey(key, 'join').trim(), GATTWAY_HUB_KEY_FILE: undefined });

  const settings = { ...current, ...changes };
  if (Number(settings.GATTWAY_PORT) === 0) throw new Error('A service needs a --port that stays the same.');

  await checkHub(settings);

  const copies: Step[] = [];
  const copy = (variable: string, name: string, text: string): void => {
    const path = (changes[variable] = `${CONFIG_DIR}/${name}`);
    copies.push({ write: path, text, mode: 0o640 }, { run: ['chown', `root:${USER}`, path] });
  };
  const tls = await readTls(settings.GATTWAY_TLS_CERT, settings.GATTWAY_TLS_KEY);
  if (tls && given.GATTWAY_TLS_CERT) copy('GATTWAY_TLS_CERT', 'cert.pem', String(tls.cert));
  if (tls && given.GATTWAY_TLS_KEY) copy('GATTWAY_TLS_KEY', 'key.pem', String(tls.key));
  if (given.GATTWAY_HUB_CA)
    copy('GATTWAY_HUB_CA', 'hub-ca.pem', await readCertificates('--hub-ca', given.GATTWAY_HUB_CA));
  return { changes, copies };
}

function readKey(file: string): Promise<string> {
  return readKeyFile('--hub-key-file', file);
}

async function checkHub(settings: Settings): Promise<void> {
  const { GATTWAY_HUB: url, GATTWAY_HUB_KEY_FILE: keyFile, GATTWAY_HUB_DEVICE: devices } = settings;
  if (url === undefined) {
    if (settings.GATTWAY_HUB_KEY ?? keyFile ?? devices ?? settings.GATTWAY_HUB_CA)
      throw new Error('Give --hub too, with the address of the hub.');
    return;
  }
  const key = keyFile === undefined ? settings.GATTWAY_HUB_KEY : await readKey(keyFile);
  if (!key) throw new Error('--hub needs a join key. Give --hub-key-file a file, or - for standard input.');
  // Making a probe checks the options, and sends nothing.
  probeHub({
    url,
    key,
    devices: devices?.split(/\s*,\s*/).filter(Boolean),
    allowInsecure: isOn(settings.GATTWAY_HUB_ALLOW_INSECURE),
  });
}
