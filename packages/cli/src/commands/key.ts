import { CURSORS } from '@gattway/accounts/cursors';
import type { CreatedKey } from '@gattway/server/admin';
import type { Command } from 'commander';
import { adminAction, type ListOptions } from '../admin-action.ts';
import { jsonOption, option, tenantFilter } from '../options.ts';
import { print, printJson, shortTime } from '../output.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';
import { onlyTenant } from './only-tenant.ts';

const KINDS = ['api', 'signing', 'operator', 'metrics'] as const;

export function addKeyCommands(program: Command): void {
  const key = program.command('key').description('manage the keys that back ends and operators hold');

  key
    .command('create')
    .description('print a new key, this once')
    .addOption(option('--tenant <name>', 'whose api or signing key it is; not needed if there is one tenant'))
    .addOption(
      option(
        '--kind <kind>',
        'to ask for tokens, to sign them offline, for the whole admin API, or for /metrics',
      )
        .choices(KINDS)
        .default('api'),
    )
    .addOption(option('--label <text>', 'a note for listings'))
    .addOption(jsonOption())
    .action(
      adminAction<ListOptions & { kind: (typeof KINDS)[number] }>(async (admin, { json, ...input }) => {
        if (input.kind === 'api' || input.kind === 'signing') input.tenant ??= await onlyTenant(admin);
        report(await admin.keys.create(input), json);
      }),
    );

  key
    .command('list')
    .description('list keys')
    .addOption(tenantFilter())
    .addOption(cursorOption(CURSORS.keys))
    .addOption(limitOption(CURSORS.keys))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.keys, (admin, filter) => admin.keys.list(filter), {
        ID: (row) => row.id,
        KIND: (row) => row.kind,
        TENANT: (row) => row.tenant,
        CREATED: (row) => shortTime(row.createdAt),
        EXPIRES: (row) => shortTime(row.expiresAt),
        LABEL: (row) => row.label,
      }),
    );

  key
    .command('rotate <id>')
    .description("print a key's successor, and let the old key expire")
    .addOption(
      option('--overlap <duration>', 'how long the old key and its tokens go on working').default('24h'),
    )
    .addOption(jsonOption())
    .action(
      adminAction<{ json?: boolean; overlap: string }>(async (admin, { json, overlap }, id) => {
        report(await admin.keys.rotate({ id, overlap }), json);
      }),
    );

  key
    .command('delete <id>')
    .description('delete a key, which ends its tokens at once')
    .action(adminAction((admin, _, id) => admin.keys.delete({ id })));
}

function report(created: CreatedKey, json: boolean | undefined): void {
  if (json) printJson(created);
  else print(created.key);
}
