import { CURSORS } from '@gattway/accounts/cursors';
import type { Command } from 'commander';
import { adminAction, hasLocalGateway, type ListOptions } from '../admin-action.ts';
import { jsonOption } from '../options.ts';
import { print, printJson, remark, shortTime } from '../output.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';
import { addSatelliteRun } from './satellite-run.ts';

export function addSatelliteCommands(program: Command): Command {
  const satellite = program.command('satellite').description('give a gateway the radios of other machines');

  satellite
    .command('add <name>')
    .description('add a satellite to this gateway, and print its key, this once')
    .addOption(jsonOption())
    .action(
      adminAction<ListOptions>(async (admin, { json }, name) => {
        const added = await admin.satellites.add({ name });
        if (json) printJson(added);
        else print(added.key);
        // The store of a stopped hub that has no gateways looks just like a gateway's.
        if (!(await hasLocalGateway(admin).catch(() => true))) {
          remark('No gateway is running on this store. The key works once one is, and never with a hub.');
        }
      }),
    );

  satellite
    .command('list')
    .description('list satellites, with their state while the gateway runs')
    .addOption(cursorOption(CURSORS.satellites))
    .addOption(limitOption(CURSORS.satellites))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.satellites, (admin, page) => admin.satellites.list(page), {
        NAME: (row) => row.name,
        STATE: (row) => row.state,
        SLOTS: (row) => (row.state === 'ready' ? `${row.slotsUsed}/${row.slots}` : undefined),
        ADDED: (row) => shortTime(row.createdAt),
        DETAIL: (row) => (row.state ? row.detail : 'The gateway is not running.'),
      }),
    );

  satellite
    .command('delete <name>')
    .alias('remove')
    .description('revoke its key, end its links, and unpin its devices')
    .action(adminAction((admin, _, name) => admin.satellites.delete({ satellite: name })));

  addSatelliteRun(satellite);
  return satellite;
}
