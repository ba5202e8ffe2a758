import type { Database, TokenRow } from '../store/tables.ts';
import { AdminError } from './errors.ts';

const MAX_REVOCATIONS = 100_000;
const ISSUED_ID_LENGTH = 16;

/** A token to refuse. Its key and its expiry are null, and its scope empty, where they are not known. */
export type Revocation = Pick<TokenRow, 'tenant_id' | 'id' | 'key_id' | 'scope' | 'expires_at'>;

export async function storeRevocation(db: Database, revocation: Revocation): Promise<void> {
  const { tenant_id, id, key_id } = revocation;
  const now = Date.now();
  const known = await db
    .updateTable('tokens')
    .set({ revoked_at: now })
    .where((eb) => eb.and({ tenant_id, id }))
    .returning(['key_id', 'expires_at'])
    .executeTakeFirst();
  if (known) {
    // A signer's id that is revoked again, for another key or for any, must outlast the first key.
    if (known.expires_at !== null || known.key_id === key_id) return;
    await db
      .updateTable('tokens')
      .set({ key_id: null })
      .where((eb) => eb.and({ tenant_id, id }))
      .execute();
    return;
  }
  await makeRoom(db, tenant_id, 'tokens');
  await db
    .insertInto('tokens')
    .values({ ...revocation, created_at: now, revoked_at: now })
    .execute();
}

/** Refuses the subject's tokens that were issued before the time given. */
export async function storeRevokedSubject(
  db: Database,
  tenant_id: string,
  subject: string,
  revoked_at: number,
): Promise<void> {
  const earlier = await db
    .deleteFrom('revoked_subjects')
    .where((eb) => eb.and({ tenant_id, subject }))
    .returning('revoked_at')
    .executeTakeFirst();
  if (!earlier) await makeRoom(db, tenant_id, 'revoked_subjects');
  await db
    .insertInto('revoked_subjects')
    .values({ tenant_id, subject, revoked_at: Math.max(revoked_at, earlier?.revoked_at ?? 0) })
    .execute();
}

/** Deletes the records and revocations of tokens whose keys are all gone. */
export async function dropOrphans(db: Database, tenantId: string): Promise<void> {
  const keys = await db
    .selectFrom('keys')
    .select(['kind', 'created_at'])
    .where('tenant_id', '=', tenantId)
    .orderBy('created_at')
    .execute();
  const oldest = keys[0]?.created_at ?? Number.MAX_SAFE_INTEGER;
  const oldestSigning = keys.find(({ kind }) => kind === 'signing')?.created_at ?? Number.MAX_SAFE_INTEGER;
  const tokens = db.deleteFrom('tokens').where('tenant_id', '=', tenantId);
  await tokens
    .where('key_id', 'is not', null)
    .where('key_id', 'not in', db.selectFrom('keys').select('id').where('tenant_id', '=', tenantId))
    .execute();
  // A bare id may belong to any signing key that existed when it was revoked. One that looks like an id
  // issued here may belong to a key of another kind too.
  await tokens
    .where('key_id', 'is', null)
    .where('revoked_at', '<', oldestSigning)
    .where((eb) => eb('revoked_at', '<', oldest).or(eb.fn('length', ['id']), '!=', ISSUED_ID_LENGTH))
    .execute();
  await db
    .deleteFrom('revoked_subjects')
    .where('tenant_id', '=', tenantId)
    .where('revoked_at', '<', oldest)
    .execute();
}

async function makeRoom(db: Database, tenantId: string, table: 'tokens' | 'revoked_subjects'): Promise<void> {
  const isFull = async (): Promise<boolean> => {
    const { count } = await db
      .selectFrom(table)
      .select((eb) => eb.fn.countAll<number>().as('count'))
      .where('tenant_id', '=', tenantId)
      .where('revoked_at', 'is not', null)
      .executeTakeFirstOrThrow();
    return count >= MAX_REVOCATIONS;
  };
  if (!(await isFull())) return;
  // A key that has expired is pruned without its revocations.
  await dropOrphans(db, tenantId);
  if (!(await isFull())) return;
  const what = table === 'tokens' ? 'tokens' : 'subjects';
  throw new AdminError(
    'Conflict',
    `The tenant has ${MAX_REVOCATIONS} revoked ${what}. Replace the keys that signed them, and delete the old keys.`,
  );
}
