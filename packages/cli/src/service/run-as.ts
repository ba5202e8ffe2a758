// Lets a plain `sudo gattway …` act as the service does, so that whatever it creates belongs to the service.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { realpathSync } from 'node:fs';
import { constants } from 'node:os';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { parseSettings, type Settings } from './env-file.ts';
import { DATA_DIR, GATEWAY, hasService, readIfPresent, SATELLITE, USER } from '../service-layout.ts';

/** These have a store of their own, or need root. */
const LEFT_ALONE = ['demo', 'hub', 'service'];
/** These look at the adapter, or reach a file of the caller's. The others get no capability. */
const CAPABILITIES: Record<string, string> = {
  serve: 'net_admin',
  share: 'net_admin',
  doctor: 'net_admin',
  backup: 'dac_override',
  restore: 'dac_override',
};

/** Node and this script, by paths that hold without a PATH. */
export function ownProgram(): [string, string] {
  return [process.execPath, realpathSync(process.argv[1] ?? '')];
}

/** A hook that comes before every action. If the command is meant for the service's store, it does not return. */
export async function deferToService(program: Command, command: Command): Promise<void> {
  const name = program.args[0] ?? command.name();
  if (process.getuid?.() !== 0 || LEFT_ALONE.includes(name) || !hasService()) return;
  // A satellite has no store, and none of the gateway's settings.
  if ((name === 'satellite' && command.name() === 'run') || command.getOptionValue('satellite')) return;
  const { dataDir, database } = program.opts<{ dataDir?: string; database?: string }>();
  const settings = serviceSettings();
  if (database !== undefined) return;
  if (dataDir !== undefined && resolve(dataDir) !== resolve(settings.GATTWAY_DATA_DIR)) return;
  process.exit(await runAsService(name, process.argv.slice(2), { ...settings, ...process.env }));
}

/** A hook that comes before a command reads its variables. On a satellite, `sudo gattway doctor` checks that. */
export function adoptSatelliteSettings(_: Command, command: Command): void {
  if (command.name() !== 'doctor' || process.getuid?.() !== 0 || !hasService('/', SATELLITE)) return;
  const settings = parseSettings(readIfPresent('/', SATELLITE.settingsFile) ?? '');
  for (const [name, value] of Object.entries(settings)) process.env[name] ??= value;
}

export function serviceSettings(): Settings & { GATTWAY_DATA_DIR: string } {
  return { GATTWAY_DATA_DIR: DATA_DIR, ...parseSettings(readIfPresent('/', GATEWAY.settingsFile) ?? '') };
}

/** Runs the command `name` as the service's user, and resolves with its exit code. */
export async function runAsService(name: string, args: string[], env: Settings): Promise<number> {
  const capability = CAPABILITIES[name];
  const privileges = [`--reuid=${USER}`, `--regid=${USER}`, '--init-groups', '--no-new-privs'];
  if (capability) {
    // Without the secure bit, access(2) would answer as if the capability were not held.
    privileges.push(
      `--inh-caps=+${capability}`,
      `--ambient-caps=+${capability}`,
      '--securebits=+no_setuid_fixup',
    );
  }
  const child = spawn('setpriv', [...privileges, ...ownProgram(), ...args], {
    env: { ...env, HOME: DATA_DIR },
    stdio: 'inherit',
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  const [code, signal] = (await once(child, 'exit').catch((cause: unknown) => {
    throw new Error(`Cannot act as the user ${USER} without setpriv. Install util-linux.`, { cause });
  })) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}
