import { CURSORS } from '@gattway/accounts/cursors';
import type { Admin, CreatedToken } from '@gattway/server/admin';
import { Option, type Command } from 'commander';
import { adminAction, type ListOptions } from '../admin-action.ts';
import { jsonOption, option, repeatable, subjectFilter, tenantFilter } from '../options.ts';
import { print, printJson, remark, shortTime } from '../output.ts';
import { cursorOption, limitOption, listAction } from './listing.ts';
import { remarkOnMatches } from './matches.ts';
import { onlyTenant } from './only-tenant.ts';

interface CreateOptions {
  tenant?: string;
  gateway?: string;
  label?: string;
  subject?: string;
  origin?: string[];
  device?: string[];
  service?: string[];
  readOnly?: boolean;
  scan?: boolean;
  extension?: boolean;
  ttl: string;
  json?: boolean;
}

export function addTokenCommands(program: Command): void {
  const token = program.command('token').description('make, list and revoke the tokens that pages present');

  token
    .command('create')
    .description('print a new token')
    .addOption(option('--tenant <name>', 'whose token it is; not needed if there is one tenant'))
    .addOption(option('--gateway <name>', 'on a hub: the gateway that it is for'))
    .addOption(option('--subject <id>', 'the user, whose grants then follow them between browsers'))
    .addOption(option('--label <text>', 'a name for listings'))
    .addOption(repeatable('--origin <url>', 'only for pages of this origin'))
    .addOption(repeatable('--device <rule>', "only for those of the tenant's devices that match"))
    .addOption(repeatable('--service <uuid>', 'only for this service'))
    .addOption(option('--read-only', 'forbid writes'))
    .addOption(option('--scan', 'allow scanning without a chooser'))
    .addOption(option('--extension', 'for the browser extension, which states the site that it acts for'))
    .addOption(option('--ttl <duration>', 'how long it is valid').default('1h'))
    // Scripts capture the bare token, also where GATTWAY_JSON is set for the listings.
    .addOption(new Option('--json', 'print JSON, with its id and expiry'))
    .action(
      adminAction<CreateOptions>(async (admin, { origin, device, service, json, ...rest }) => {
        const created = await admin.tokens.create({
          ...rest,
          tenant: rest.tenant ?? (await onlyTenant(admin)),
          origins: origin,
          devices: device,
          services: service,
        });
        if (json) printJson(created);
        else print(created.token);
        await remarkOnReach(admin, created);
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
        EXTENSION: (row) => (row.extension ? 'yes' : undefined),
        CREATED: (row) => shortTime(row.createdAt),
        USED: (row) => shortTime(row.usedAt),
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

async function remarkOnReach(admin: Admin, { tenant, gateway, devices }: CreatedToken): Promise<void> {
  if (gateway === undefined) {
    if ((await admin.gateways.routes({ tenant })).length > 1) {
      remark('This token is refused, because the tenant has several gateways. Give --gateway.');
    }
  } else if (!(await admin.gateways.serves({ gateway, tenant }))) {
    remark(`This token is refused until the tenant has a hub's gateway named "${gateway}".`);
  }
  if ((await admin.tenants.get({ tenant })).devices.length === 0) {
    remark('The tenant has no devices. Give it some with: gattway tenant update NAME --device RULE');
  } else if (devices) await remarkOnMatches(admin, { tenant, gateway, devices });
}
