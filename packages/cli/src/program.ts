import { Command } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import { addAuditCommands } from './commands/audit.ts';
import { addBackupCommands } from './commands/backup.ts';
import { addBondCommands } from './commands/bond.ts';
import { addConsoleCommands } from './commands/console.ts';
import { addDeviceCommands, addGatewayCommands } from './commands/gateway.ts';
import { addKeyCommands } from './commands/key.ts';
import { addRecordCommands } from './commands/records.ts';
import { addSatelliteCommands } from './commands/satellite.ts';
import { addServerCommands } from './commands/servers.ts';
import { addServiceCommands } from './commands/service.ts';
import { addStatusCommand } from './commands/status.ts';
import { addTenantCommands } from './commands/tenant.ts';
import { addTokenCommands } from './commands/token.ts';
import { checkVariableNames } from './commands/variable-names.ts';
import { applyEnvironment, applyHostPort, directory, option } from './options.ts';
import { adoptSatelliteSettings, deferToService } from './service/run-as.ts';

/** Declares the commands. Each loads what it needs only when it runs. */
export function createProgram(): Command {
  const program = new Command('gattway')
    .description(manifest.description)
    .version(manifest.version, '--version')
    .addOption(
      option('--data-dir <dir>', 'where the store is kept (default: ~/.local/share/gattway)', directory),
    )
    .addOption(option('--database <url>', 'for a hub: keep the store in PostgreSQL, at postgres://…'))
    .addOption(option('--nats <url>', 'for a hub of several nodes: reach the others through nats://…'))
    .configureHelp({ showGlobalOptions: true })
    .hook('preSubcommand', adoptSatelliteSettings)
    .hook('preAction', deferToService)
    .hook('preAction', (root, command) => {
      checkVariableNames(root, command);
      [root, command].forEach(applyEnvironment);
      applyHostPort(command);
    });
  addServerCommands(program);
  addServiceCommands(program);
  addStatusCommand(program);
  addConsoleCommands(program);
  addTenantCommands(program);
  addTokenCommands(program);
  addKeyCommands(program);
  addGatewayCommands(program);
  addSatelliteCommands(program);
  addDeviceCommands(program);
  addRecordCommands(program);
  addAuditCommands(program);
  addBondCommands(program);
  addBackupCommands(program);
  return program;
}
