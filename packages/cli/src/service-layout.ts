// Where the service's parts are on a machine. The files in `systemd/` name the same places.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const USER = 'gattway';
export const DATA_DIR = '/var/lib/gattway';
export const CONFIG_DIR = '/etc/gattway';
export const SATELLITE_CA_FILE = `${CONFIG_DIR}/satellite-ca.pem`;
export const ADMIN_SCRIPT = '/usr/local/sbin/gattway-admin';

export interface Service {
  name: string;
  unitFile: string;
  settingsFile: string;
}

export const GATEWAY = serviceNamed('gattway');
export const SATELLITE = serviceNamed('gattway-satellite');

function serviceNamed(name: string): Service {
  return { name, unitFile: `/etc/systemd/system/${name}.service`, settingsFile: `${CONFIG_DIR}/${name}.env` };
}

/** Begins the unit, and tells it from one that was installed by hand. */
export const UNIT_HEADER = '# Written by `gattway service install`.';

/** The text of a file under `root`, or undefined if there is none. */
export function readIfPresent(root: string, path: string): string | undefined {
  try {
    return readFileSync(join(root, path), 'utf8');
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === 'ENOENT') return undefined;
    throw code === 'EACCES' ? new Error(`Only root may read ${path}. Run this with sudo.`, { cause }) : cause;
  }
}

/** Whether `gattway service install` has set this machine up. */
export function hasService(root = '/', { unitFile } = GATEWAY): boolean {
  try {
    return readIfPresent(root, unitFile)?.startsWith(UNIT_HEADER) ?? false;
  } catch {
    return false;
  }
}
