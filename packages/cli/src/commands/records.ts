import type { Command } from 'commander';
import { adminAction, type ListOptions } from '../admin-action.ts';
import { gatewayFilter, jsonOption, limitOption, tenantFilter } from '../options.ts';
import { printList, shortTime } from '../output.ts';

/** Commands on what a gateway gathers as it runs. */
export function addRecordCommands(program: Command): void {
  addGrantCommands(program.command('grant').description('see and withdraw the devices that users chose'));
  addSessionCommands(program.command('session').description('see and end live client sessions'));
  addLabelCommands(program.command('label').description('name devices in the chooser'));
}

function addGrantCommands(grant: Command): void {
  grant
    .command('list')
    .description('list grants')
    .addOption(tenantFilter())
    .addOption(limitOption())
    .addOption(jsonOption())
    .action(
      adminAction<ListOptions>(async (admin, { json, ...filter }) => {
        printList(await admin.grants.list(filter), json, {
          ID: (row) => row.id,
          GATEWAY: (row) => row.gateway,
          TENANT: (row) => row.tenant,
          ORIGIN: (row) => row.origin,
          USER: (row) => row.user,
          ADDRESS: (row) => row.address,
          DEVICE: (row) => row.deviceName,
        });
      }),
    );
  grant
    .command('delete <id>')
    .description('withdraw a grant, and disconnect whoever is using it')
    .action(adminAction((admin, _, id) => admin.grants.delete({ id })));
}

function addSessionCommands(session: Command): void {
  session
    .command('list')
    .description('list live sessions')
    .addOption(gatewayFilter())
    .addOption(tenantFilter())
    .addOption(jsonOption())
    .action(
      adminAction<ListOptions>(async (admin, { json, ...filter }) => {
        printList(await admin.sessions.list(filter), json, {
          ID: (row) => row.id,
          GATEWAY: (row) => row.gateway,
          TENANT: (row) => row.tenant,
          TOKEN: (row) => row.tokenId,
          SUBJECT: (row) => row.subject,
          ORIGIN: (row) => row.origin,
          STATE: (row) => (row.attached ? 'attached' : 'detached'),
          STARTED: (row) => shortTime(row.startedAt),
          DEVICES: (row) => row.addresses.join(', '),
        });
      }),
    );
  session
    .command('end <id>')
    .alias('delete')
    // An id may begin with a dash.
    .allowUnknownOption()
    .description('end a session; its token stays valid')
    .action(adminAction((admin, _, id) => admin.sessions.end({ id })));
}

function addLabelCommands(label: Command): void {
  label
    .command('set <address> <label>')
    .description('give a device a label')
    .action(
      adminAction(async (admin, _, address, label) => void (await admin.labels.set({ address, label }))),
    );
  label
    .command('list')
    .description('list labels')
    .addOption(jsonOption())
    .action(
      adminAction<ListOptions>(async (admin, { json }) => {
        printList(await admin.labels.list(), json, {
          ADDRESS: (row) => row.address,
          LABEL: (row) => row.label,
        });
      }),
    );
  label
    .command('delete <address>')
    .description("remove a device's label")
    .action(adminAction((admin, _, address) => admin.labels.delete({ address })));
}
