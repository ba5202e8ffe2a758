import type { Command } from 'commander';
import { adminAction, type ListOptions } from '../admin-action.ts';
import { jsonOption, limitOption, option, tenantFilter } from '../options.ts';
import { printList, shortTime } from '../output.ts';

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('see who did what, and when');

  withFilters(audit.command('list').description('list who chose, connected or wrote to what')).action(
    adminAction<ListOptions>(async (admin, { json, ...filter }) => {
      printList(await admin.audit.list(filter), json, {
        TIME: (row) => shortTime(row.at),
        ACTION: (row) => (row.count && row.count > 1 ? `${row.action} x${row.count}` : row.action),
        GATEWAY: (row) => row.gateway,
        TENANT: (row) => row.tenant,
        TOKEN: (row) => row.tokenId,
        SUBJECT: (row) => row.subject,
        ORIGIN: (row) => row.origin,
        ADDRESS: (row) => row.address,
        DEVICE: (row) => row.deviceName,
        ATTRIBUTE: (row) => row.attribute,
        CAUSE: (row) => row.cause,
      });
    }),
  );

  withFilters(
    audit.command('changes').description('list who changed tenants, keys, tokens and the like'),
  ).action(
    adminAction<ListOptions>(async (admin, { json, ...filter }) => {
      printList(await admin.audit.changes(filter), json, {
        TIME: (row) => shortTime(row.at),
        BY: (row) => row.by,
        ACTION: (row) => row.action,
        TENANT: (row) => row.tenant,
        TARGET: (row) => row.target,
        DETAIL: (row) => row.detail && JSON.stringify(row.detail),
      });
    }),
  );
}

function withFilters(command: Command): Command {
  return command
    .addOption(tenantFilter())
    .addOption(option('--since <duration>', 'only this far back, such as 2h'))
    .addOption(limitOption())
    .addOption(jsonOption());
}
