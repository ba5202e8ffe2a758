import type { Claims } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { Warrant } from '../relay/uplink-protocol.ts';
import type { Database } from '../../../accounts/src/store/store.ts';
import type { GatewayRow } from '../../../accounts/src/store/tables.ts';
import type { StoreAuthority } from '../../../accounts/src/tokens/authority.ts';
import type { Tickets } from './claims-signer.ts';

/** Finds the one gateway that verified claims are for, and makes them out to it. Rejects with `TokenGateway`. */
export async function issueWarrant(
  { db, authority, tickets }: { db: Database; authority: StoreAuthority; tickets: Tickets },
  claims: Claims,
): Promise<{ gateway: Pick<GatewayRow, 'id' | 'name'>; warrant: Warrant }> {
  const token = authority.tokenOf(claims);
  const named = token.scope.gateway;
  const [gateway, another] = await db
    .selectFrom('assignments')
    .innerJoin('gateways', 'gateways.id', 'assignments.gateway_id')
    .select(['id', 'name'])
    .where((eb) => eb.and({ tenant_id: claims.tenantId, name: named }))
    .limit(2)
    .execute();
  if (another)
    throw new GattwayError('TokenGateway', 'The tenant has several gateways, so the token must name one.');
  if (!gateway) {
    // Another tenant's gateway looks like none.
    throw new GattwayError('TokenGateway', `The tenant has no gateway${named ? ` named "${named}"` : ''}.`);
  }
  return { gateway, warrant: tickets.issue(gateway.id, token, claims) };
}
