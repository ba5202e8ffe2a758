import { CURSORS } from '@gattway/accounts/cursors';
import type { Command } from 'commander';
import { adminAction } from '../admin-action.ts';
import { gatewayFilter, jsonOption, subjectFilter, tenantFilter } from '../options.ts';
import { shortTime } from '../output.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';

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
    .addOption(subjectFilter())
    .addOption(cursorOption(CURSORS.grants))
    .addOption(limitOption(CURSORS.grants))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.grants, (admin, filter) => admin.grants.list(filter), {
        ID: (row) => row.id,
        GATEWAY: (row) => row.gateway,
        TENANT: (row) => row.tenant,
        ORIGIN: (row) => row.origin,
        USER: (row) => row.user,
        ADDRESS: (row) => row.address,
        DEVICE: (row) => row.deviceName,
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
    .addOption(cursorOption(CURSORS.sessions))
    .addOption(limitOption(CURSORS.sessions))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.sessions, (admin, filter) => admin.sessions.list(filter), {
        ID: (row) => row.id,
        GATEWAY: (row) => row.gateway,
        TENANT: (row) => row.tenant,
        TOKEN: (row) => row.tokenId,
        SUBJECT: (row) => row.subject,
        ORIGIN: (row) => row.origin,
        STATE: (row) => (row.attached ? 'attached' : 'detached'),
        STARTED: (row) => shortTime(row.startedAt),
        DEVICES: (row) => row.addresses.join(', '),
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
    .addOption(cursorOption(CURSORS.labels))
    .addOption(limitOption(CURSORS.labels))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.labels, (admin, filter) => admin.labels.list(filter), {
        ADDRESS: (row) => row.address,
        LABEL: (row) => row.label,
      }),
    );
  label
    .command('delete <address>')
    .description("remove a device's label")
    .action(adminAction((admin, _, address) => admin.labels.delete({ address })));
}
