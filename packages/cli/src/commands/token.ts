import { CURSORS } from '@gattway/accounts/cursors';
import type { Command } from 'commander';
import { adminAction, type ListOptions } from '../admin-action.ts';
import { jsonOption, option, repeatable, subjectFilter, tenantFilter } from '../options.ts';
import { print, remark, shortTime } from '../output.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';

interface CreateOptions {
  tenant: string;
  gateway?: string;
  label?: string;
  subject?: string;
  origin?: string[];
  device?: string[];
  service?: string[];
  readOnly?: boolean;
  scan?: boolean;
  ttl: string;
}

export function addTokenCommands(program: Command): void {
  const token = program.command('token').description('make, list and revoke the tokens that pages present');

  token
    .command('create')
    .description('print a new token')
    .addOption(option('--tenant <name>', 'whose token it is').makeOptionMandatory())
    .addOption(option('--gateway <name>', 'on a hub: the gateway that it is for'))
    .addOption(option('--subject <id>', 'the user, whose grants then follow them between browsers'))
    .addOption(option('--label <text>', 'a name for listings'))
    .addOption(repeatable('--origin <url>', 'only for pages of this origin'))
    .addOption(repeatable('--device <rule>', "only for those of the tenant's devices that match"))
    .addOption(repeatable('--service <uuid>', 'only for this service'))
    .addOption(option('--read-only', 'forbid writes'))
    .addOption(option('--scan', 'allow scanning without a chooser'))
    .addOption(option('--ttl <duration>', 'how long it is valid').default('1h'))
    .action(
      adminAction<CreateOptions>(async (admin, { origin, device, service, ...rest }) => {
        const created = await admin.tokens.create({
          ...rest,
          origins: origin,
          devices: device,
          services: service,
        });
        print(created.token);
        const { tenant, gateway } = created;
        if (gateway !== undefined && !(await admin.gateways.serves({ gateway, tenant }))) {
          remark(`This token is refused until the tenant has a hub's gateway named "${gateway}".`);
        }
      }),
    );

  token
    .command('list')
    .description('list the unexpired tokens that were issued or revoked here')
    .addOption(tenantFilter())
    .addOption(subjectFilter())
    .addOption(cursorOption(CURSORS.tokens))
    .addOption(limitOption(CURSORS.tokens))
    .addOption(jsonOption())
    .action(
      listAction(CURSORS.tokens, (admin, filter) => admin.tokens.list(filter), {
        ID: (row) => row.id,
        TENANT: (row) => row.tenant,
        SUBJECT: (row) => row.subject,
        ORIGINS: (row) => row.origins?.join(', '),
        EXPIRES: (row) => shortTime(row.expiresAt),
        REVOKED: (row) => shortTime(row.revokedAt),
        LABEL: (row) => row.label,
      }),
    );

  token
    .command('revoke <token-or-id>')
    .description('revoke a token, and end its sessions')
    .addOption(option('--tenant <name>', 'whose it is; needed for the id of a token signed offline'))
    .action(adminAction<ListOptions>((admin, { tenant }, token) => admin.tokens.revoke({ tenant, token })));

  token
    .command('revoke-subject <subject>')
    .description('revoke every token that a user has now, wherever it was signed')
    .addOption(option('--tenant <name>', 'whose user it is').makeOptionMandatory())
    .action(
      adminAction<{ tenant: string }>((admin, { tenant }, subject) =>
        admin.tokens.revokeSubject({ tenant, subject }),
      ),
    );
}
