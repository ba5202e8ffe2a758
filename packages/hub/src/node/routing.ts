import { findRoutes, type GatewayRow, type Store, type StoreAuthority } from '@gattway/accounts';
import type { Claims } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { SignedClaims } from '../relay/uplink-protocol.ts';
import type { ClaimsSigner } from './claims-signer.ts';

/** Finds the one gateway that verified claims are for, and signs them for it. Rejects with `TokenGateway`. */
export async function routeClaims(
  { store, authority, signer }: { store: Store; authority: StoreAuthority; signer: ClaimsSigner },
  claims: Claims,
): Promise<{ gateway: Pick<GatewayRow, 'id' | 'name'>; signed: SignedClaims }> {
  const token = authority.tokenOf(claims);
  const named = token.scope.gateway;
  const [gateway, another] = await findRoutes(store.db, claims.tenantId, named);
  if (another)
    throw new GattwayError('TokenGateway', 'The tenant has several gateways, so the token must name one.');
  if (!gateway) {
    // Another tenant's gateway looks like none.
    throw new GattwayError('TokenGateway', `The tenant has no gateway${named ? ` named "${named}"` : ''}.`);
  }
  return { gateway, signed: signer.sign(gateway.id, token, claims) };
}
