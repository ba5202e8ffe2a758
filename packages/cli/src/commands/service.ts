import { isDeepStrictEqual } from 'node:util';
import { Option, type Command } from 'commander';
import { splitRadios } from '../radio-names.ts';
import type { Settings } from '../service/env-file.ts';
import { withMachineOptions } from './servers.ts';
import { KEY_VARIABLES } from './variable-names.ts';

interface ServiceFlags {
  dryRun?: boolean;
  unset?: string[];
}

const dryRun = (): Option => new Option('--dry-run', 'show what would be done, and change nothing');

export function addServiceCommands(program: Command): void {
  const service = program
    .command('service')
    .description('run a gateway or a satellite at every boot, under systemd');
  const install = withMachineOptions(
    service.command('install').description('set the service up and start it, or change its settings'),
  );
  const host = install.options.find(({ long }) => long === '--host');
  host?.default(host.defaultValue, 'at first 0.0.0.0, unless there is a hub or a tunnel');
  const givenSettings = recordOptions(install);
  install

    .addOption(
      new Option('--unset <option...>', 'forget an earlier setting, such as hub, satellite or tls-cert'),
    )
    .addOption(dryRun())
    .action(async ({ dryRun = false, unset = [] }: ServiceFlags) => {
      const { install } = await import('../service/install.ts');
      const { dataDir } = program.opts<{ dataDir?: string }>();
      await install({ ...givenSettings(unset), GATTWAY_DATA_DIR: dataDir }, dryRun);
    });
  service
    .command('uninstall')
    .description('stop and remove the service, and keep its store and settings')
    .addOption(dryRun())
    .action(async ({ dryRun = false }: ServiceFlags) => {
      const { uninstall } = await import('../service/install.ts');
      await uninstall(dryRun);
    });
}

function survivesJoining(option: Option, values: string[]): boolean {
  if (option.name() === 'radio') return isDeepStrictEqual(splitRadios(values.join()), values);
  return values.every((text) => !text.includes(','));
}

/** Returns a function that gives the options that were given, under the names of their variables. */
function recordOptions(command: Command): (unset: string[]) => Settings {
  const options = command.options.flatMap((option) => {
    const typed: string[] = [];
    command.on(`option:${option.name()}`, (text: string) => typed.push(text));
    return option.envVar ? [{ option, variable: option.envVar, typed }] : [];
  });
  return (unset) => {
    const settings: Settings = {};
    for (const name of unset) {
      const known = options.find(({ option, variable }) => [option.name(), variable].includes(name));
      if (!known)
        throw new Error(`--unset takes an option of this command without its dashes, not "${name}".`);
      settings[known.variable] = undefined;
    }
    for (const key of KEY_VARIABLES) if (process.env[key]) settings[key] = process.env[key];
    for (const { option, variable, typed } of options) {
      const source = command.getOptionValueSource(option.attributeName());
      if (source !== 'cli' && (source !== 'env' || Object.hasOwn(settings, variable))) continue;
      const value = command.getOptionValue(option.attributeName()) as string | string[] | number | boolean;
      if (Array.isArray(value) && !survivesJoining(option, value))
        throw new Error(`The service's settings cannot hold a comma within one ${option.long}.`);
      // A duration has been turned into milliseconds.
      const text = typeof value === 'number' ? (typed.at(-1) ?? process.env[variable]) : undefined;
      settings[variable] = text ?? String(value);
    }
    return settings;
  };
}
