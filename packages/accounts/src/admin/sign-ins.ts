import { hashOf, newSecret } from '../secrets.ts';
import type { Store } from '../store/store.ts';
import type { Database, MemberRow } from '../store/tables.ts';
import { ownerOfLink, useLink } from './members.ts';

const DAY_MS = 86_400_000;
const IDLE_MS = 30 * DAY_MS;
const MAX_PER_MEMBER = 20;
const ID_LENGTH = 16;

/** Someone who is signed in to the console. */
export interface Person {
  id: string;
  name: string;
  role: MemberRow['role'];
  tenant?: string;
  /** The console's origin, as their browser reaches it. */
  origin: string;
  /** Names this one sign-in. It is no secret. */
  signIn: string;
}

/**
 * A sign-in has two secrets. The cookie is out of reach of scripts, but a browser also sends it to other ports
 * of the same host. The proof is kept by the console's origin alone. Neither is of use without the other.
 */
export interface SignInSecrets {
  cookie: string;
  proof: string;
}

export class SignIns {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /** Uses up a link's secret. Gives nothing if it is not valid. */
  async start(link: string, origin: string): Promise<SignInSecrets | undefined> {
    // A guess must not take the store's write lock.
    if (!(await ownerOfLink(this.#store.db, link))) return undefined;
    return this.#store.change(async (db) => {
      const member_id = await useLink(db, link);
      if (!member_id) return undefined;
      const [cookie, proof] = [newSecret(), newSecret()];
      await makeRoom(db, member_id);
      await db
        .insertInto('sign_ins')
        .values({
          proof_hash: hashOf(proof),
          cookie_hash: hashOf(cookie),
          member_id,
          origin,
          used_at: Date.now(),
        })
        .execute();
      return { cookie, proof };
    });
  }

  /** `cookies` are all that were presented, since other servers on the host may set some too. */
  async identify(proof: string, cookies: string[]): Promise<Person | undefined> {
    const { db } = this.#store;
    const row = await db
      .selectFrom('sign_ins')
      .innerJoin('members', 'members.id', 'sign_ins.member_id')
      .leftJoin('tenants', 'tenants.id', 'members.tenant_id')
      .select([
        'members.id',
        'members.name',
        'role',
        'tenants.name as tenant',
        'origin',
        'cookie_hash',
        'used_at',
      ])
      .where('proof_hash', '=', hashOf(proof))
      .where('used_at', '>', Date.now() - IDLE_MS)
      .executeTakeFirst();
    if (!row || !cookies.map(hashOf).includes(row.cookie_hash)) return undefined;
    if (row.used_at < Date.now() - DAY_MS) {
      // On a full disk, the operator must still get in.
      await db
        .updateTable('sign_ins')
        .set({ used_at: Date.now() })
        .where('proof_hash', '=', hashOf(proof))
        .execute()
        .catch(() => undefined);
    }
    return {
      id: row.id,
      name: row.name,
      role: row.role,
      tenant: row.tenant ?? undefined,
      origin: row.origin,
      signIn: hashOf(proof).slice(0, ID_LENGTH),
    };
  }

  async end(proof: string): Promise<void> {
    await this.#store.change((db) =>
      db.deleteFrom('sign_ins').where('proof_hash', '=', hashOf(proof)).execute(),
    );
  }

  /** The address for links: that of the server that started last on this store, if one has. */
  async publicUrl(): Promise<string | undefined> {
    const meta = await this.#store.db.selectFrom('meta').select('public_url').executeTakeFirstOrThrow();
    return meta.public_url ?? undefined;
  }

  async setPublicUrl(url: string): Promise<void> {
    if (url !== (await this.publicUrl()))
      await this.#store.db.updateTable('meta').set({ public_url: url }).execute();
  }
}

export async function isSignedIn(db: Database, signIn: string): Promise<boolean> {
  const row = await db
    .selectFrom('sign_ins')
    .select('member_id')
    .where('proof_hash', '>=', signIn.padEnd(64, '0'))
    .where('proof_hash', '<=', signIn.padEnd(64, 'f'))
    .where('used_at', '>', Date.now() - IDLE_MS)
    .executeTakeFirst();
  return row !== undefined;
}

async function makeRoom(db: Database, memberId: string): Promise<void> {
  const newest = db
    .selectFrom('sign_ins')
    .select('proof_hash')
    .where('member_id', '=', memberId)
    .orderBy('used_at', 'desc')
    .limit(MAX_PER_MEMBER - 1);
  await db
    .deleteFrom('sign_ins')
    .where('member_id', '=', memberId)
    .where('proof_hash', 'not in', newest)
    .execute();
}
