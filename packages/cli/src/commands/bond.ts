import type { Command } from 'commander';
import { adminAction, type ListOptions } from '../admin-action.ts';
import { jsonOption } from '../options.ts';
import { printList } from '../output.ts';

export function addBondCommands(program: Command): void {
  const bond = program.command('bond').description('see and remove the bonds of a gateway on --radio bluez');
  bond
    .command('list')
    .description('list bonds, with the tenant that made each')
    .addOption(jsonOption())
    .action(
      adminAction<ListOptions>(async (admin, { json }) => {
        printList(await admin.bonds.list(), json, {
          ADDRESS: (row) => row.address,
          DEVICE: (row) => row.name,
          TENANT: (row) => row.tenant,
          TENANT_ID: (row) => row.tenantId,
        });
      }),
    );
  bond
    .command('delete <address>')
    .alias('remove')
    .description('remove a bond and disconnect its device, so that any tenant may pair anew')
    .action(adminAction((admin, _, address) => admin.bonds.delete({ address })));
}
