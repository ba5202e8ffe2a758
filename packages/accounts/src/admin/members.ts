import * as v from 'valibot';
import * as field from '../fields.ts';
import { hashOf, newId, newSecret } from '../secrets.ts';
import type { Store } from '../store/store.ts';
import type { Database, MemberRow } from '../store/tables.ts';
import { AdminError, parseInput } from './errors.ts';
import {
  isoTime,
  optionalIsoTime,
  pageByNameAndId,
  paged,
  tenantFilter,
  timestamp,
  type Page,
} from './listing.ts';
import { filteredTenantId, findTenant } from './tenants.ts';

const MAX_MEMBERS = 1000;
const OPERATOR = 'operator';
const NO_LINK = { link_hash: null, link_expires_at: null, link_made_by: null };

const role = v.picklist(['admin', 'member']);
const linkLife = (usual: string) =>
  v.optional(
    v.pipe(
      field.duration,
      v.minValue(1000, 'Expected at least 1s'),
      v.maxValue(30 * 86_400_000, 'Expected at most 30d'),
    ),
    usual,
  );
const link = v.object({
  secret: v.pipe(v.string(), v.description('Signs in once, as the fragment #sign-in=SECRET of the console.')),
  expiresAt: timestamp,
});
const result = v.object({
  id: v.string(),
  tenant: v.string(),
  name: v.string(),
  role,
  createdAt: timestamp,
  signedInAt: v.optional(timestamp),
  linkExpiresAt: v.optional(timestamp),
});

export const memberSchemas = {
  invite: v.strictObject({
    tenant: field.name,
    name: v.pipe(v.string(), v.trim(), field.text(64)),
    role: v.optional(role, 'member'),
    ttl: linkLife('3d'),
  }),
  list: v.strictObject({ ...tenantFilter, ...pageByNameAndId }),
  one: v.strictObject({ ...tenantFilter, id: field.id }),
  update: v.strictObject({ ...tenantFilter, id: field.id, role }),
  newLink: v.strictObject({ ...tenantFilter, id: field.id, ttl: linkLife('3d') }),
  operatorLink: v.strictObject({ ttl: linkLife('1h'), signOut: v.optional(v.boolean()) }),
  result,
  link,
  invited: v.object({ ...result.entries, link }),
};

type Input<Name extends keyof typeof memberSchemas> = v.InferInput<(typeof memberSchemas)[Name]>;
export type Member = Input<'result'>;
export type SignInLink = Input<'link'>;

/** The people who may sign in to the console. `by` is the id of the member who asks. */
export class Members {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async invite(input: Input<'invite'>, by?: string): Promise<Input<'invited'>> {
    const { tenant, name, role, ttl } = parseInput(memberSchemas.invite, input);
    return this.#store.change(async (db, record) => {
      const tenant_id = (await findTenant(db, tenant)).id;
      const others = await findMembers(db, { tenant });
      if (others.some((other) => other.name === name)) {
        throw new AdminError('Conflict', `name: There is already a member named "${name}".`);
      }
      if (others.length >= MAX_MEMBERS) {
        throw new AdminError('Conflict', `A tenant may have ${MAX_MEMBERS} members.`);
      }
      const made = { id: newId(), tenant_id, created_at: Date.now() };
      await db
        .insertInto('members')
        .values({ ...made, name, role })
        .execute();
      // A key of their own signs the member's tokens, so that deleting it ends them all.
      await db
        .insertInto('keys')
        .values({ ...made, kind: 'member', secret: newSecret() })
        .execute();
      await record({ action: 'member.invite', target: name, tenantId: tenant_id, detail: { role } });
      const link = await replaceLink(db, made.id, ttl, by);
      return { ...(await findMember(db, { id: made.id })), link };
    });
  }

  async list(input: Input<'list'> = {}): Promise<Member[]> {
    return findMembers(this.#store.db, parseInput(memberSchemas.list, input));
  }

  async update(input: Input<'update'>): Promise<Member> {
    const { role, ...which } = parseInput(memberSchemas.update, input);
    return this.#store.change(async (db, record) => {
      const member = await findMember(db, which);
      await record({ action: 'member.update', ...(await asTarget(db, member)), detail: { role } });
      await db.updateTable('members').set({ role }).where('id', '=', member.id).execute();
      if (role === 'member') await withdrawLinksMadeBy(db, member.id);
      return { ...member, role };
    });
  }

  /** Ends their sign-ins, the tokens that were made for them, and the unused links that they made. */
  async remove(input: Input<'one'>): Promise<void> {
    const which = parseInput(memberSchemas.one, input);
    await this.#store.change(async (db, record) => {
      const member = await findMember(db, which);
      const { id } = member;
      await record({ action: 'member.remove', ...(await asTarget(db, member)) });
      await withdrawLinksMadeBy(db, id);
      await db.deleteFrom('members').where('id', '=', id).execute();
      await db.deleteFrom('keys').where('id', '=', id).execute();
      await db.deleteFrom('tokens').where('key_id', '=', id).execute();
    });
  }

  /** Replaces the member's unused link, if there is one. */
  async newLink(input: Input<'newLink'>, by?: string): Promise<SignInLink> {
    const { ttl, ...which } = parseInput(memberSchemas.newLink, input);
    return this.#store.change(async (db, record) => {
      const member = await findMember(db, which);
      await record({ action: 'member.link', ...(await asTarget(db, member)) });
      return replaceLink(db, member.id, ttl, by);
    });
  }

  /** Replaces the operator's unused link. `signOut` also ends all of the operator's sign-ins. */
  async operatorLink(input: Input<'operatorLink'> = {}): Promise<SignInLink> {
    const { ttl, signOut } = parseInput(memberSchemas.operatorLink, input);
    return this.#store.change(async (db, record) => {
      await record({ action: 'member.link', target: OPERATOR, detail: signOut ? { signOut } : undefined });
      await db
        .insertInto('members')
        .values({ id: OPERATOR, name: 'Operator', role: 'operator', created_at: Date.now() })
        .onConflict((conflict) => conflict.column('id').doNothing())
        .execute();
      if (signOut) await db.deleteFrom('sign_ins').where('member_id', '=', OPERATOR).execute();
      return replaceLink(db, OPERATOR, ttl);
    });
  }

  /** Whether the operator has ever signed in. */
  async hasOperator(): Promise<boolean> {
    const { db } = this.#store;
    const row = await db.selectFrom('members').selectAll().where('id', '=', OPERATOR).executeTakeFirst();
    return Boolean(row?.signed_in_at);
  }
}

/** Uses up a link, and gives the id of its member. Within a change, only one caller can succeed. */
export async function useLink(db: Database, secret: string): Promise<string | undefined> {
  const id = await ownerOfLink(db, secret);
  if (id === undefined) return undefined;
  await db
    .updateTable('members')
    .set({ ...NO_LINK, signed_in_at: Date.now() })
    .where('id', '=', id)
    .execute();
  return id;
}

export async function ownerOfLink(db: Database, secret: string): Promise<string | undefined> {
  const row = await db
    .selectFrom('members')
    .select('id')
    .where('link_hash', '=', hashOf(secret))
    .where('link_expires_at', '>', Date.now())
    .executeTakeFirst();
  return row?.id;
}

async function replaceLink(db: Database, id: string, ttl: number, by?: string): Promise<SignInLink> {
  const secret = newSecret();
  const expiresAt = Date.now() + ttl;
  await db
    .updateTable('members')
    .set({ link_hash: hashOf(secret), link_expires_at: expiresAt, link_made_by: by ?? null })
    .where('id', '=', id)
    .execute();
  return { secret, expiresAt: isoTime(expiresAt) };
}

/** A member has seen the sign-in links that they made, and could use one to sign in as someone else. */
async function withdrawLinksMadeBy(db: Database, id: string): Promise<void> {
  await db.updateTable('members').set(NO_LINK).where('link_made_by', '=', id).execute();
}

/** The operator belongs to no tenant, and so is never found. */
async function findMembers(db: Database, where: { tenant?: string; id?: string } & Page): Promise<Member[]> {
  const tenantId = await filteredTenantId(db, where.tenant);
  const rows = await db
    .selectFrom('members')
    .innerJoin('tenants', 'tenants.id', 'members.tenant_id')
    .selectAll('members')
    .select('tenants.name as tenant')
    .where((eb) => eb.and({ 'members.tenant_id': tenantId, 'members.id': where.id }))
    .$call(paged(['members.name', 'members.id'], where))
    .$narrowType<{ role: Member['role'] }>()
    .execute();
  return rows.map(memberOf);
}

async function findMember(db: Database, which: { tenant?: string; id: string }): Promise<Member> {
  const [member] = await findMembers(db, which);
  if (!member) throw new AdminError('NotFound', 'There is no member with that id.');
  return member;
}

async function asTarget(
  db: Database,
  { name, tenant }: Member,
): Promise<{ target: string; tenantId: string }> {
  return { target: name, tenantId: (await findTenant(db, tenant)).id };
}

function memberOf(row: MemberRow & Pick<Member, 'tenant' | 'role'>): Member {
  return {
    id: row.id,
    tenant: row.tenant,
    name: row.name,
    role: row.role,
    createdAt: isoTime(row.created_at),
    signedInAt: optionalIsoTime(row.signed_in_at),
    linkExpiresAt: optionalIsoTime(row.link_expires_at),
  };
}
