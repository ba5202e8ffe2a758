import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Check, type Finding } from '@gattway/radio/doctor';
import type { ServeFlags } from '../flags.ts';
import { PROVIDERS } from '../tunnel/providers.ts';
import { withTunnel } from '../tunnel/publish.ts';

/** The program is not run, because that would put the port on the internet. */
export function examineTunnel(flags: ServeFlags): Finding[] {
  if (!flags.tunnel) return [];
  const check = new Check('tunnel');
  try {
    withTunnel(flags);
  } catch (error) {
    return [check.failWith(error)];
  }
  const { program, installUrl } = PROVIDERS[flags.tunnel];
  const file = process.platform === 'win32' ? `${program}.exe` : program;
  const path = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, file))
    .find(existsSync);
  return [
    path
      ? check.ok(`${path} is installed. It was not run.`)
      : check.fail(`${program} is not on the PATH.`, `Install it from ${installUrl}`),
  ];
}
