import { existsSync } from 'node:fs';
import { storePath } from '@gattway/accounts/data-directory';
import { Check } from '@gattway/radio/doctor';
import { openAdmin, type GatewayRecord } from '@gattway/server/admin';
import type { RadioFinding } from './radios.ts';

type Member = NonNullable<GatewayRecord['radios']>[number];

/** The radios and satellites of the gateway that is running on `dataDir`. */
export async function examineSite(dataDir: string): Promise<RadioFinding[]> {
  // Opening a store would create it.
  if (!existsSync(storePath(dataDir))) return [];
  try {
    const radios = await askRadios(dataDir);
    // The check of the gateway says all there is of one radio of its own.
    return radios.length === 1 && !radios[0]?.satellite ? [] : radios.map(examineMember);
  } catch (error) {
    return [
      new Check('radio').skip(`The gateway cannot be asked for its radios: ${(error as Error).message}`),
    ];
  }
}

async function askRadios(dataDir: string): Promise<Member[]> {
  const { admin, close } = await openAdmin(dataDir);
  try {
    return (await admin.gateways.list()).flatMap(({ radios }) => radios ?? []);
  } finally {
    await close();
  }
}

function examineMember({ name, satellite, state, detail }: Member): RadioFinding {
  const check = new Check(satellite ? 'satellite' : 'radio');
  if (state === 'ready') return { ...check.ok(`${name} is ready.`), radio: name };
  const message = `${name} is ${state}.${detail ? ` ${detail}` : ''}`;
  const fix = satellite
    ? 'Run `sudo gattway doctor` on that machine. If it is gone for good, use `gattway satellite delete`.'
    : "The gateway's log says why: `journalctl -u gattway`.";
  return { ...check.warn(message, fix), radio: name };
}
