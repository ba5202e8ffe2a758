// The names that people have given to devices and tokens, for listings to show.
import { batchesOf } from '../store/batches.ts';
import type { Database } from '../store/tables.ts';

/** By address. */
export async function loadDeviceLabels(db: Database, addresses: string[]): Promise<Map<string, string>> {
  const labels = new Map<string, string>();
  for (const batch of batchesOf([...new Set(addresses)])) {
    const rows = await db.selectFrom('labels').selectAll().where('address', 'in', batch).execute();
    for (const { address, label } of rows) labels.set(address, label);
  }
  return labels;
}

interface TokenRef {
  tenantId: string;
  tokenId: string;
}

/** A token's label is known for as long as its record is kept. */
export async function loadTokenLabels(
  db: Database,
  tokens: TokenRef[],
): Promise<(token: TokenRef) => string | undefined> {
  const keyOf = ({ tenantId, tokenId }: TokenRef): string => `${tenantId}/${tokenId}`;
  const labels = new Map<string, string | null>();
  // These come from gateways, and PostgreSQL refuses a query that has a null character.
  const askable = tokens.filter((token) => !keyOf(token).includes('\0'));
  for (const batch of batchesOf([...new Map(askable.map((token) => [keyOf(token), token])).values()])) {
    const rows = await db
      .selectFrom('tokens')
      .select(['tenant_id as tenantId', 'id as tokenId', 'label'])
      .where('tenant_id', 'in', [...new Set(batch.map(({ tenantId }) => tenantId))])
      .where(
        'id',
        'in',
        batch.map(({ tokenId }) => tokenId),
      )
      .execute();
    for (const row of rows) labels.set(keyOf(row), row.label);
  }
  return (token) => labels.get(keyOf(token)) ?? undefined;
}
