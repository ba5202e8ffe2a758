import type { Claims } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import { batchesOf } from '../store/batches.ts';
import type { Database } from '../store/tables.ts';
import { sharedSettingsOf, type TenantSettings } from '../store/tenant-settings.ts';
import type { Token } from './token.ts';

type Tenant = TenantSettings & { id: string; name: string };

export async function findSecret(db: Database, keyId: string): Promise<string | undefined> {
  const key = await db.selectFrom('keys').select('secret').where('id', '=', keyId).executeTakeFirst();
  return key?.secret ?? undefined;
}

/**
 * Reads what the store says of these tokens, in a few queries however many they are. The function that
 * it returns gives what one of them allows, or why it has been withdrawn.
 */
export async function loadResolver(
  db: Database,
  tokens: Token[],
): Promise<(token: Token) => Claims | GattwayError> {
  const keys = new Map<
    string,
    { tenant: Tenant; isSuspended: boolean; createdAt: number; expiresAt: number }
  >();
  const revokedSubjects = new Map<string, number>();
  const revoked = new Set<string>();
  for (const batch of batchesOf(tokens)) {
    const keyRows = await db
      .selectFrom('keys')
      .innerJoin('tenants', 'tenants.id', 'keys.tenant_id')
      .selectAll('tenants')
      .select(['keys.id as key_id', 'keys.created_at as key_created_at', 'keys.expires_at'])
      .where('keys.id', 'in', [...new Set(batch.map(({ keyId }) => keyId))])
      .execute();
    for (const row of keyRows)
      keys.set(row.key_id, {
        tenant: { id: row.id, name: row.name, ...sharedSettingsOf(row) },
        isSuspended: row.suspended_at !== null,
        createdAt: row.key_created_at,
        expiresAt: row.expires_at ?? Infinity,
      });
    const revokedRows = await db
      .selectFrom('tokens')
      .select(['tenant_id', 'id'])
      .where(
        'id',
        'in',
        batch.map(({ id }) => id),
      )
      .where('revoked_at', 'is not', null)
      .execute();
    for (const row of revokedRows) revoked.add(`${row.tenant_id}/${row.id}`);
    const subjects = [...new Set(batch.flatMap(({ scope }) => scope.subject ?? []))];
    if (subjects.length === 0 || keyRows.length === 0) continue;
    const subjectRows = await db
      .selectFrom('revoked_subjects')
      .selectAll()
      .where('tenant_id', 'in', [...new Set(keyRows.map(({ id }) => id))])
      .where('subject', 'in', subjects)
      .execute();
    for (const row of subjectRows) revokedSubjects.set(`${row.tenant_id}/${row.subject}`, row.revoked_at);
  }

  return (token) => {
    const key = keys.get(token.keyId);
    if (!key) return new GattwayError('TokenRevoked', "The token's key or tenant has been deleted.");
    if (revoked.has(`${key.tenant.id}/${token.id}`))
      return new GattwayError('TokenRevoked', 'The token has been revoked.');
    const revokedAt = revokedSubjects.get(`${key.tenant.id}/${token.scope.subject ?? ''}`);
    // A token that does not say when it was issued may be as old as its key.
    if (revokedAt !== undefined && (token.issuedAt ?? key.createdAt) < revokedAt) {
      const hint = token.issuedAt === undefined ? ' A later one needs the claim "iat".' : '';
      return new GattwayError('TokenRevoked', `The subject's tokens have been revoked.${hint}`);
    }
    if (key.isSuspended) return new GattwayError('TokenRevoked', 'The tenant is suspended.');
    return claimsOf(token, key.tenant, key.expiresAt);
  };
}

function claimsOf(token: Token, tenant: Tenant, keyExpiresAt: number): Claims {
  const { subject, devices, services, readOnly = false, scan = false, extension } = token.scope;
  return {
    tenantId: tenant.id,
    tenantName: tenant.name,
    tokenId: token.id,
    keyId: token.keyId,
    subject,
    expiresAt: Math.min(token.expiresAt, keyExpiresAt),
    devices: [tenant.devices, devices].filter((rules) => Array.isArray(rules)),
    services,
    readOnly,
    scan,
    ...(extension && { extension }),
    exemptions: tenant.exemptions,
    quotas: tenant.quotas,
  };
}
