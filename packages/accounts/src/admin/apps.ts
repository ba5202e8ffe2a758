import * as v from 'valibot';
import * as field from '../fields.ts';
import { newId } from '../secrets.ts';
import type { Store } from '../store/store.ts';
import type { Database } from '../store/tables.ts';
import type { TokenOptions } from '../tokens/token.ts';
import { AdminError, parseInput } from './errors.ts';
import { isoTime, pageByNameAndId, paged, tenantFilter, timestamp, type Page } from './listing.ts';
import type { Person } from './sign-ins.ts';
import { filteredTenantId, findTenant } from './tenants.ts';
import type { CreatedToken, Tokens } from './tokens.ts';

const MAX_APPS = 200;
/**
 * An app is handed one token and cannot renew it. The explorer's token can be short, since it asks for the
 * next.
 */
const APP_TTL = '1h';
const EXPLORER_TTL = '10m';

function isWebAddress(text: string): boolean {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return !!url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.host.includes('*');
}

const settings = {
  name: v.pipe(v.string(), v.trim(), field.text(64)),
  url: v.pipe(
    field.text(2048),
    v.check(
      isWebAddress,
      'Expected an http or https URL, such as https://app.example.com/, without a password',
    ),
    v.transform((text) => new URL(text).href),
  ),
  devices: v.optional(field.listOf(field.rule)),
  services: v.optional(field.listOf(field.service)),
  readOnly: v.optional(v.boolean()),
  scan: v.optional(v.boolean()),
};
const gateway = v.optional(field.name);

export const appSchemas = {
  create: v.strictObject({ tenant: field.name, ...settings }),
  replace: v.strictObject({ ...tenantFilter, id: field.id, ...settings }),
  list: v.strictObject({ ...tenantFilter, ...pageByNameAndId }),
  one: v.strictObject({ ...tenantFilter, id: field.id }),
  open: v.strictObject({ ...tenantFilter, id: field.id, gateway }),
  explore: v.strictObject({ tenant: field.name, gateway }),
  result: v.object({
    id: v.string(),
    tenant: v.string(),
    name: v.string(),
    url: v.string(),
    devices: v.optional(v.array(field.ruleObject)),
    services: v.optional(v.array(v.string())),
    readOnly: v.optional(v.boolean()),
    scan: v.optional(v.boolean()),
    createdAt: timestamp,
  }),
  opened: v.object({
    url: v.pipe(v.string(), v.description("The app's address, with a token in its fragment.")),
    expiresAt: timestamp,
  }),
};

type Input<Name extends keyof typeof appSchemas> = v.InferInput<(typeof appSchemas)[Name]>;
export type App = Input<'result'>;
type AppScope = Pick<App, 'devices' | 'services' | 'readOnly' | 'scan'>;

/** The web apps that a tenant's members open from the console. The explorer is one that every tenant has. */
export class Apps {
  readonly #store: Store;
  readonly #tokens: Tokens;

  constructor(store: Store, tokens: Tokens) {
    this.#store = store;
    this.#tokens = tokens;
  }

  async create(input: Input<'create'>): Promise<App> {
    const { tenant, name, url, ...scope } = parseInput(appSchemas.create, input);
    return this.#store.change(async (db) => {
      if ((await findApps(db, { tenant })).length >= MAX_APPS) {
        throw new AdminError('Conflict', `A tenant may have ${MAX_APPS} apps.`);
      }
      const [id, tenant_id] = [newId(), (await findTenant(db, tenant)).id];
      await db
        .insertInto('apps')
        .values({ id, tenant_id, name, url, scope: JSON.stringify(scope), created_at: Date.now() })
        .execute();
      return findApp(db, { id });
    });
  }

  async list(input: Input<'list'> = {}): Promise<App[]> {
    return findApps(this.#store.db, parseInput(appSchemas.list, input));
  }

  async replace(input: Input<'replace'>): Promise<App> {
    const { tenant, id, name, url, ...scope } = parseInput(appSchemas.replace, input);
    return this.#store.change(async (db) => {
      await findApp(db, { tenant, id });
      await db
        .updateTable('apps')
        .set({ name, url, scope: JSON.stringify(scope) })
        .where('id', '=', id)
        .execute();
      return findApp(db, { id });
    });
  }

  async delete(input: Input<'one'>): Promise<void> {
    const which = parseInput(appSchemas.one, input);
    await this.#store.change(async (db) => {
      await db
        .deleteFrom('apps')
        .where('id', '=', (await findApp(db, which)).id)
        .execute();
    });
  }

  async open(input: Input<'open'>, person?: Person): Promise<Input<'opened'>> {
    const { gateway, ...which } = parseInput(appSchemas.open, input);
    const { tenant, url, devices, services, readOnly, scan } = await findApp(this.#store.db, which);
    const address = new URL(url);
    const options = { gateway, origins: [address.origin], devices, services, readOnly, scan, ttl: APP_TTL };
    const { token, expiresAt } = await this.#issue(tenant, options, person);
    const others = address.hash.slice(1).split('&');
    address.hash = [
      ...others.filter((part) => part && !part.startsWith('gattway=')),
      `gattway=${token}`,
    ].join('&');
    return { url: address.href, expiresAt };
  }

  /** A token for all that the tenant may reach, from the console's own page. */
  async explore(input: Input<'explore'>, person?: Person): Promise<CreatedToken> {
    const { tenant, gateway } = parseInput(appSchemas.explore, input);
    return this.#issue(tenant, { gateway, origins: person && [person.origin], ttl: EXPLORER_TTL }, person);
  }

  #issue(tenant: string, options: TokenOptions, person: Person | undefined): Promise<CreatedToken> {
    if (!person?.tenant) return this.#tokens.create({ tenant, subject: 'operator', ...options });
    return this.#tokens.create({ tenant, subject: `member:${person.name}`, ...options }, person.id);
  }
}

async function findApps(db: Database, where: { tenant?: string; id?: string } & Page): Promise<App[]> {
  const tenantId = await filteredTenantId(db, where.tenant);
  const rows = await db
    .selectFrom('apps')
    .innerJoin('tenants', 'tenants.id', 'apps.tenant_id')
    .selectAll('apps')
    .select('tenants.name as tenant')
    .where((eb) => eb.and({ 'apps.tenant_id': tenantId, 'apps.id': where.id }))
    .$call(paged(['apps.name', 'apps.id'], where))
    .execute();
  return rows.map(({ id, tenant, name, url, scope, created_at }) => ({
    id,
    tenant,
    name,
    url,
    ...(JSON.parse(scope) as AppScope),
    createdAt: isoTime(created_at),
  }));
}

async function findApp(db: Database, which: { tenant?: string; id: string }): Promise<App> {
  const [app] = await findApps(db, which);
  if (!app) throw new AdminError('NotFound', 'There is no app with that id.');
  return app;
}
