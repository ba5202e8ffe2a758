import { CURSORS } from '@gattway/accounts/cursors';
import type { Admin, Tenant } from '@gattway/server/admin';
import { formatDevices } from '@gattway/accounts/notation';
import type { Command } from 'commander';
import { adminAction } from '../admin-action.ts';
import { jsonOption, option, repeatable, takingSeveral, wholeNumber } from '../options.ts';
import { print, printJson, printList, remark, shortTime, type Columns } from '../output.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';
import { remarkOnMatches } from './matches.ts';

interface TenantOptions {
  allDevices?: boolean;
  device?: string[];
  clearDevices?: boolean;
  exempt?: string[];
  clearExemptions?: boolean;
  quotaSessions?: number;
  quotaLinks?: number;
  quotaRate?: number;
  json?: boolean;
}

const COLUMNS: Columns<Tenant> = {
  NAME: (row) => row.name,
  DEVICES: (row) => formatDevices(row.devices),
  SESSIONS: (row) => row.quotas.sessions,
  LINKS: (row) => row.quotas.links,
  RATE: (row) => row.quotas.requestsPerSecond,
  EXEMPT: (row) => row.exemptions.join(', '),
  SUSPENDED: (row) => shortTime(row.suspendedAt),
};

export function addTenantCommands(program: Command): void {
  const tenant = program.command('tenant').description('manage tenants, and the devices that each may see');

  withSettings(tenant.command('create <name>').description('create a tenant')).action(
    adminAction<TenantOptions>(async (admin, options, name) => {
      const created = await admin.tenants.create({ name, ...settingsOf(options) }).catch(suggestUpdate);
      report('Created', created, options);
      const twin = (await admin.tenants.list()).find(
        (other) => other.id !== created.id && other.name.toLowerCase() === created.name.toLowerCase(),
      );
      if (twin) remark(`warning: "${twin.name}" is another tenant, whose name differs only in case.`);
      if (options.device) await remarkOnMatches(admin, { devices: options.device });
    }),
  );

  withSettings(tenant.command('update <name>').description('replace the settings that are given'))
    .addOption(option('--clear-devices', 'let it see no device'))
    .addOption(option('--clear-exemptions', 'apply the whole blocklist again'))
    .action(
      adminAction<TenantOptions>(async (admin, options, name) => {
        if (Object.keys(options).every((given) => given === 'json')) {
          throw new Error('Give a setting to change. See: gattway tenant update --help');
        }
        report('Updated', await admin.tenants.update({ tenant: name, ...settingsOf(options) }), options);
        if (options.device) await remarkOnMatches(admin, { tenant: name, devices: options.device });
      }),
    );

  tenant
    .command('list')
    .description('list tenants')
    .addOption(cursorOption(CURSORS.tenants))
    .addOption(limitOption(CURSORS.tenants))
    .addOption(jsonOption())
    .action(listAction<Tenant>(CURSORS.tenants, (admin, filter) => admin.tenants.list(filter), COLUMNS));

  tenant
    .command('show <name>')
    .description("show a tenant's settings")
    .addOption(jsonOption())
    .action(
      adminAction<TenantOptions>(async (admin, { json }, name) => {
        const found = await admin.tenants.get({ tenant: name });
        if (json) printJson(found);
        else printList([found], false, { ID: (row) => row.id, ...COLUMNS });
      }),
    );

  tenant
    .command('suspend <name>')
    .description('end its sessions, and refuse its tokens, keys and members until it is resumed')
    .action(adminAction((admin, _, name) => admin.tenants.suspend({ tenant: name })));

  tenant
    .command('resume <name>')
    .description('end a suspension')
    .action(adminAction((admin, _, name) => admin.tenants.resume({ tenant: name })));

  tenant
    .command('delete <name>')
    .description('delete a tenant with its keys, tokens and grants, and end its sessions')
    .action(
      adminAction(async (admin, _, name) => {
        await admin.tenants.delete({ tenant: name });
        remark(`Deleted tenant ${name}, with its keys, tokens and grants.`);
      }),
    );
}

function withSettings(command: Command): Command {
  return takingSeveral(command, 'device')
    .addOption(option('--all-devices', 'let it see every device'))
    .addOption(repeatable('--device <rule>', 'address=…, name=…, prefix=…, service=… or company=…'))
    .addOption(repeatable('--exempt <uuid>', 'let it use this blocklisted UUID'))
    .addOption(option('--quota-sessions <count>', 'client sessions at once (at first 1000)', wholeNumber(0)))
    .addOption(option('--quota-links <count>', 'devices held at once (at first 6)', wholeNumber(0)))
    .addOption(option('--quota-rate <count>', 'requests a second (at first 5000)', wholeNumber(1)))
    .addOption(jsonOption());
}

function settingsOf(options: TenantOptions): Omit<Parameters<Admin['tenants']['create']>[0], 'name'> {
  const { allDevices, device, clearDevices, exempt, clearExemptions } = options;
  if (allDevices && device) throw new Error('Give --all-devices or --device, not both.');
  if (clearDevices && (allDevices || device)) throw new Error('Give --clear-devices or devices, not both.');
  if (clearExemptions && exempt) throw new Error('Give --clear-exemptions or --exempt, not both.');
  const quotas = {
    sessions: options.quotaSessions,
    links: options.quotaLinks,
    requestsPerSecond: options.quotaRate,
  };
  return {
    devices: allDevices ? 'all' : clearDevices ? [] : device,
    exemptions: clearExemptions ? [] : exempt,
    quotas: Object.values(quotas).some((quota) => quota !== undefined) ? quotas : undefined,
  };
}

function suggestUpdate(cause: Error & { reason?: string }): never {
  if (cause.reason !== 'Conflict') throw cause;
  throw new Error(`${cause.message} Change it with: gattway tenant update NAME`, { cause });
}

function report(verb: string, tenant: Tenant, { json }: TenantOptions): void {
  if (json) return printJson(tenant);
  print(`${verb} tenant ${tenant.name}. Devices: ${formatDevices(tenant.devices)}`);
  if (tenant.devices.length === 0) remark('Give it devices with: gattway tenant update NAME --device RULE');
}
