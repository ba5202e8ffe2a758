import { GattwayError } from '@gattway/protocol';
import * as v from 'valibot';
import * as field from '../fields.ts';
import { newId } from '../secrets.ts';
import type { Change } from '../store/change-log.ts';
import type { Store } from '../store/store.ts';
import type { Database } from '../store/tables.ts';
import { findSecret, loadResolver } from '../tokens/resolver.ts';
import { decodeToken, encodeToken, tokenOptions, type TokenOptions } from '../tokens/token.ts';
import { AdminError, parseInput } from './errors.ts';
import { isoTime, pageByNameAndId, paged, tenantFilter, timestamp, type Page } from './listing.ts';
import { isSignedIn, type Person } from './sign-ins.ts';
import { filteredTenantId, findTenant } from './tenants.ts';
import type { CreatedToken, Purpose, Tokens } from './tokens.ts';

const MAX_APPS = 200;
/** An app with an older copy of the script cannot renew its token, so that is longer than the explorer's. */
const APP_TTL = '1h';
/** How long past its expiry a renewed token may be renewed: as long as its record, and any revocation, is kept. */
const RENEWAL_GRACE_MS = 86_400_000;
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
  devices: v.optional(field.rules),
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
  explore: v.strictObject({ tenant: field.name, gateway, device: v.optional(field.address) }),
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
    return this.#store.change(async (db, record) => {
      if ((await findApps(db, { tenant })).length >= MAX_APPS) {
        throw new AdminError('Conflict', `A tenant may have ${MAX_APPS} apps.`);
      }
      const [id, tenant_id] = [newId(), (await findTenant(db, tenant)).id];
      await db
        .insertInto('apps')
        .values({ id, tenant_id, name, url, scope: JSON.stringify(scope), created_at: Date.now() })
        .execute();
      const app = await findApp(db, { id });
      await record(await changeOf(db, 'app.create', app));
      return app;
    });
  }

  async list(input: Input<'list'> = {}): Promise<App[]> {
    return findApps(this.#store.db, parseInput(appSchemas.list, input));
  }

  async replace(input: Input<'replace'>): Promise<App> {
    const { tenant, id, name, url, ...scope } = parseInput(appSchemas.replace, input);
    return this.#store.change(async (db, record) => {
      await findApp(db, { tenant, id });
      await db
        .updateTable('apps')
        .set({ name, url, scope: JSON.stringify(scope) })
        .where('id', '=', id)
        .execute();
      const app = await findApp(db, { id });
      await record(await changeOf(db, 'app.update', app));
      return app;
    });
  }

  async delete(input: Input<'one'>): Promise<void> {
    const which = parseInput(appSchemas.one, input);
    await this.#store.change(async (db, record) => {
      const app = await findApp(db, which);
      await record(await changeOf(db, 'app.delete', app));
      await db.deleteFrom('apps').where('id', '=', app.id).execute();
    });
  }

  async open(input: Input<'open'>, person?: Person): Promise<Input<'opened'>> {
    const { gateway, ...which } = parseInput(appSchemas.open, input);
    const app = await findApp(this.#store.db, which);
    const address = new URL(app.url);
    const renewal = person && { app: app.id, signIn: person.signIn };
    const { token, expiresAt } = await this.#issue(
      app.tenant,
      { gateway, label: app.name, ...limitsOf(app) },
      person,
      { issuedFor: 'app', renewal },
    );
    const others = address.hash.slice(1).split('&');
    address.hash = [
      ...others.filter((part) => part && !part.startsWith('gattway=')),
      `gattway=${token}`,
    ].join('&');
    return { url: address.href, expiresAt };
  }

  /**
   * Gives an app's page its next token, while the sign-in that opened it lasts. The id stays the same, so that
   * one revocation ends them all. `admit` may refuse the tenant, before anything is written.
   */
  async renew(text: string, origin: string, admit?: (tenant: string) => void): Promise<string> {
    const { db } = this.#store;
    let secret = '';
    const token = await decodeToken(
      text,
      async (keyId) => (secret = (await findSecret(db, keyId)) ?? '') || undefined,
    ).catch((error: unknown) => {
      throw error instanceof GattwayError ? new AdminError('Unauthorized', error.message) : error;
    });
    const { id, keyId, renewal, scope } = token;
    const refusal = (cause: string): AdminError => new AdminError('Forbidden', cause);
    if (!renewal) throw refusal('Only a token that the console gave to an app can be renewed.');
    // A link stays in the browser's history, so its own token gets no grace. The page replaces it as it loads.
    if (Date.now() >= token.expiresAt + (renewal.again ? RENEWAL_GRACE_MS : 0))
      throw refusal('The token has expired.');
    const claims = (await loadResolver(db, [token]))(token);
    if (claims instanceof GattwayError) throw refusal(claims.message);
    if (!(await isSignedIn(db, renewal.signIn))) throw refusal('The sign-in has ended.');
    const [app] = await findApps(db, { tenant: claims.tenantName, id: renewal.app });
    if (!app) throw refusal('The app has been deleted.');
    if (origin !== new URL(app.url).origin || !scope.origins?.includes(origin)) {
      throw refusal("Only the app's own pages can renew its token.");
    }
    admit?.(app.tenant);

    const options = parseInput(tokenOptions, {
      subject: scope.subject,
      gateway: scope.gateway,
      ...limitsOf(app),
    });
    const next = await encodeToken({ id: keyId, secret }, options, { ...renewal, again: true }, id);
    // Only what was issued here has a record, so a signer cannot have a token of its own making renewed.
    const { numUpdatedRows } = await db
      .updateTable('tokens')
      .set({ scope: JSON.stringify(next.scope), expires_at: next.expiresAt })
      .where((eb) => eb.and({ tenant_id: claims.tenantId, id, key_id: keyId }))
      .where('revoked_at', 'is', null)
      .executeTakeFirst();
    if (!numUpdatedRows) throw refusal('The token is not on record here.');
    return next.text;
  }

  /** A token for all that the tenant may reach, from the console's own page. */
  async explore(input: Input<'explore'>, person?: Person): Promise<CreatedToken> {
    const { tenant, gateway, device } = parseInput(appSchemas.explore, input);
    // Members are never told addresses, and could otherwise test their guesses here.
    if (device && person?.role === 'member')
      throw new AdminError('Forbidden', 'A member cannot open a device by its address.');
    const limits = { gateway, devices: device ? [{ address: device }] : undefined, ttl: EXPLORER_TTL };
    const options = { ...limits, label: 'Explorer', origins: person && [person.origin] };
    return this.#issue(tenant, options, person, { issuedFor: 'explorer' });
  }

  #issue(
    tenant: string,
    options: TokenOptions & { label: string },
    person: Person | undefined,
    purpose: Purpose,
  ): Promise<CreatedToken> {
    const [subject, keyId] = person?.tenant ? [`member:${person.name}`, person.id] : ['operator'];
    return this.#tokens.create({ tenant, subject, ...options }, keyId, purpose);
  }
}

/** Only the origin is recorded, since the rest of an address may hold a secret. */
async function changeOf(db: Database, action: Change['action'], app: App): Promise<Change> {
  const { tenant, name, url, devices, services, readOnly, scan } = app;
  const detail = { origin: new URL(url).origin, devices, services, readOnly, scan };
  return { action, target: name, tenantId: (await findTenant(db, tenant)).id, detail };
}

function limitsOf({ url, devices, services, readOnly, scan }: App): TokenOptions {
  return { origins: [new URL(url).origin], devices, services, readOnly, scan, ttl: APP_TTL };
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
