import { CURSORS } from '@gattway/accounts/cursors';
import type { JoinableGateway, Sighting } from '@gattway/server/admin';
import type { Command } from 'commander';
import { adminAction, hasLocalGateway, type ListOptions } from '../admin-action.ts';
import { gatewayFilter, jsonOption, option, repeatable, takingSeveral, tenantFilter } from '../options.ts';
import { print, printJson, remark, shortTime } from '../output.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';

interface Assignment {
  tenant?: string[];
  clearTenants?: boolean;
  json?: boolean;
}

export function addGatewayCommands(program: Command): void {
  const gateway = program.command('gateway').description("manage a hub's gateways");

  takingSeveral(gateway.command('add <name>'), 'tenant')
    .description('add a gateway to a hub, and print its join key, this once')
    .addOption(repeatable('--tenant <name>', 'a tenant that may use it'))
    .addOption(jsonOption())
    .action(
      adminAction<Assignment>(async (admin, { tenant, json }, name) => {
        reportKey(await admin.gateways.create({ name, tenants: tenant }), json);
        if (await hasLocalGateway(admin).catch(() => false)) {
          remark(
            'warning: A gateway is running on this store, and only a hub accepts this key. ' +
              'Unless a hub shares the store, undo this with: gattway gateway delete NAME',
          );
        } else if (!tenant) remark('Give it tenants with: gattway gateway update NAME --tenant NAME');
      }),
    );

  gateway
    .command('list')
    .description('list gateways')
    .addOption(tenantFilter())
    .addOption(cursorOption(CURSORS.gateways))
    .addOption(limitOption(CURSORS.gateways))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.gateways, (admin, filter) => admin.gateways.list(filter), {
        NAME: (row) => row.name,
        STATE: (row) => (row.state === 'online' || row.state === 'unknown' ? row.state : 'offline'),
        RADIO: (row) => row.radio,
        SLOTS: (row) => (row.online ? `${row.slotsUsed}/${row.slots}` : undefined),
        TENANTS: (row) => row.tenants.join(', '),
        VERSION: (row) => row.version,
        'LAST SEEN': (row) => (row.online ? 'now' : (shortTime(row.lastSeenAt) ?? 'never joined')),
      }),
    );

  takingSeveral(gateway.command('update <name>'), 'tenant')
    .description("replace a gateway's tenants")
    .addOption(repeatable('--tenant <name>', 'a tenant that may use it'))
    .addOption(option('--clear-tenants', 'let no tenant use it'))
    .addOption(jsonOption())
    .action(
      adminAction<Assignment>(async (admin, { tenant, clearTenants, json }, name) => {
        if (!tenant === !clearTenants) throw new Error('Give either --tenant or --clear-tenants.');
        const updated = await admin.gateways.update({ gateway: name, tenants: tenant ?? [] });
        if (json) printJson(updated);
        else print(`Updated gateway ${updated.name}. Tenants: ${updated.tenants.join(', ') || 'none'}`);
      }),
    );

  gateway
    .command('replace-key <name>')
    .description('print a new join key, and revoke the old one')
    .addOption(jsonOption())
    .action(
      adminAction<Assignment>(async (admin, { json }, name) => {
        reportKey(await admin.gateways.replaceKey({ gateway: name }), json);
      }),
    );

  gateway
    .command('delete <name>')
    .alias('remove')
    .description('delete a gateway with its join key and grants, and cut its uplink')
    .action(adminAction((admin, _, name) => admin.gateways.delete({ gateway: name })));
}

export function addDeviceCommands(program: Command): void {
  const device = program.command('device').description('see the devices around a running gateway');

  device
    .command('list')
    .description('list what is advertising')
    .addOption(gatewayFilter())
    .addOption(cursorOption(CURSORS.devices))
    .addOption(limitOption(CURSORS.devices))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.devices, (admin, filter) => admin.devices.air(filter), {
        ADDRESS: (row) => row.address,
        RSSI: (row) => row.rssi,
        NAME: (row) => row.name,
        LABEL: (row) => row.label,
        SERVICES: (row) => row.services.join(', '),
        'HEARD BY': (row) => heardBy(row),
      }),
    );

  device
    .command('links')
    .description('list who holds which device')
    .addOption(gatewayFilter())
    .addOption(cursorOption(CURSORS.devices))
    .addOption(limitOption(CURSORS.devices))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.devices, (admin, filter) => admin.devices.links(filter), {
        ADDRESS: (row) => row.address,
        NAME: (row) => row.name,
        LABEL: (row) => row.label,
        TENANT: (row) => row.tenant,
        SESSIONS: (row) => row.sessions.join(', '),
        RADIO: (row) => row.radio,
      }),
    );

  device
    .command('release <address>')
    .description('disconnect a device from whoever holds it')
    .addOption(gatewayFilter())
    .action(
      adminAction<ListOptions>((admin, { gateway }, address) => admin.devices.release({ gateway, address })),
    );

  device
    .command('pin <address> <radio>')
    .description('have a device connect only through one radio, from its next connection on')
    .addOption(gatewayFilter())
    .action(
      adminAction<ListOptions>(async (admin, { gateway }, address, radio) => {
        await admin.pins.set({ gateway, address, radio });
      }),
    );

  device
    .command('unpin <address>')
    .description('let a device connect through any radio again')
    .addOption(gatewayFilter())
    .action(
      adminAction<ListOptions>((admin, { gateway }, address) => admin.pins.delete({ gateway, address })),
    );

  device
    .command('pins')
    .description('list the devices that are pinned to a radio')
    .addOption(gatewayFilter())
    .addOption(cursorOption(CURSORS.devices))
    .addOption(limitOption(CURSORS.devices))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.devices, (admin, filter) => admin.pins.list(filter), {
        ADDRESS: (row) => row.address,
        RADIO: (row) => row.radio,
      }),
    );

  device
    .command('clone <address>')
    .description('read a device, and print a module that declares it to the simulator')
    .addOption(gatewayFilter())
    .action(
      adminAction<ListOptions>(async (admin, { gateway }, address) => {
        const cloned = await admin.devices.clone({ gateway, address });
        const { declarationOf } = await import('../clone/declaration.ts');
        const { moduleOf } = await import('../clone/source.ts');
        moduleOf(declarationOf(cloned, remark)).split('\n').forEach(print);
      }),
    );
}

function heardBy({ signals = [] }: Sighting): string {
  return signals.map(({ radio, rssi }) => (rssi === undefined ? radio : `${radio} (${rssi})`)).join(', ');
}

function reportKey(gateway: JoinableGateway, json: boolean | undefined): void {
  if (json) printJson(gateway);
  else print(gateway.key);
}
