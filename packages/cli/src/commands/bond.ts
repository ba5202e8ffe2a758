import { CURSORS } from '@gattway/accounts/cursors';
import type { Command } from 'commander';
import { adminAction } from '../admin-action.ts';
import { gatewayFilter, jsonOption } from '../options.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';

export function addBondCommands(program: Command): void {
  const bond = program.command('bond').description('see and remove the bonds of a running gateway');
  bond
    .command('list')
    .description('list bonds, with the tenant that made each')
    .addOption(gatewayFilter())
    .addOption(cursorOption(CURSORS.devices))
    .addOption(limitOption(CURSORS.devices))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.devices, (admin, filter) => admin.bonds.list(filter), {
        ADDRESS: (row) => row.address,
        DEVICE: (row) => row.name,
        TENANT: (row) => row.tenant,
        TENANT_ID: (row) => row.tenantId,
      }),
    );
  bond
    .command('delete <address>')
    .alias('remove')
    .description('remove a bond and disconnect its device, so that any tenant may pair anew')
    .addOption(gatewayFilter())
    .action(
      adminAction<{ gateway?: string }>((admin, { gateway }, address) =>
        admin.bonds.delete({ gateway, address }),
      ),
    );
}
