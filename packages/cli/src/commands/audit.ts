import { CURSORS } from '@gattway/accounts/cursors';
import type { Command } from 'commander';
import { jsonOption, option, tenantFilter } from '../options.ts';
import { shortTime } from '../output.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('see who did what, and when');

  withFilters(audit.command('list').description('list who chose, connected or wrote to what')).action(
    listAction(CURSORS.audit, (admin, filter) => admin.audit.list(filter), {
      TIME: (row) => shortTime(row.at),
      ACTION: (row) => (row.count && row.count > 1 ? `${row.action} x${row.count}` : row.action),
      GATEWAY: (row) => row.gateway,
      TENANT: (row) => row.tenant,
      TOKEN: (row) => row.tokenId,
      SUBJECT: (row) => row.subject,
      ORIGIN: (row) => row.origin,
      ADDRESS: (row) => row.address,
      DEVICE: (row) => row.label ?? row.deviceName,
      ATTRIBUTE: (row) => row.attribute,
      CAUSE: (row) => row.cause,
    }),
  );

  withFilters(
    audit.command('changes').description('list who changed tenants, keys, tokens and the like'),
  ).action(
    listAction(CURSORS.audit, (admin, filter) => admin.audit.changes(filter), {
      TIME: (row) => shortTime(row.at),
      BY: (row) => row.by,
      ACTION: (row) => row.action,
      TENANT: (row) => row.tenant,
      TARGET: (row) => row.target,
      DETAIL: (row) => row.detail && JSON.stringify(row.detail),
    }),
  );
}

function withFilters(command: Command): Command {
  return command
    .addOption(tenantFilter())
    .addOption(option('--tenant-id <id>', 'the same by id, which also finds a deleted tenant'))
    .addOption(option('--since <duration>', 'only this far back, such as 2h'))
    .addOption(option('--search <text>', 'only those that have this text, such as a name or an address'))
    .addOption(cursorOption(CURSORS.audit))
    .addOption(limitOption(CURSORS.audit))
    .addOption(jsonOption());
}
