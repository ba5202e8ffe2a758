import {
  forHub,
  loadAssignments,
  LOCAL_GATEWAY,
  OPERATIONS,
  type BondRecord,
  type Live,
  type Operation,
  type ParamsOf,
  type ResultOf,
  type Database,
} from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import { awaitAnswer, type Opening } from '../relay/calls.ts';
import type { Stream } from '../relay/stream.ts';

const ANSWER_MS = 5000;

export interface GatewayStreams {
  /** Gives nothing if the gateway is offline. */
  open(gatewayId: string, opening: Opening): Promise<Stream | undefined>;
}

/** Asks a hub's gateways. One that answers late or wrongly counts as offline. */
export function liveGateways(db: Database, gateways: GatewayStreams, log: Logger): Live {
  /** A gateway is believed only about the tenants that are assigned to it. */
  async function ofOwnTenants<Row extends { tenantId: string }>(
    gatewayId: string,
    rows: Row[],
  ): Promise<Row[]> {
    const tenants = rows.length > 0 ? (await loadAssignments(db, [gatewayId])).get(gatewayId) : undefined;
    return rows.flatMap((row) => {
      const tenant = tenants?.get(row.tenantId);
      return tenant === undefined ? [] : [{ ...row, tenant }];
    });
  }

  /** A bond whose tenant is no longer assigned is shown as nobody's, so that it can be found and deleted. */
  async function withOwnTenants(gatewayId: string, bonds: BondRecord[]): Promise<BondRecord[]> {
    const tenants = (await loadAssignments(db, [gatewayId])).get(gatewayId);
    return bonds.map(({ address, firstAddress, name, tenantId: idOnGateway = '' }) => {
      const { tenantId } = forHub({ tenantId: idOnGateway });
      const tenant = tenants?.get(tenantId);
      return { address, firstAddress, name, ...(tenant !== undefined && { tenant, tenantId }) };
    });
  }

  return {
    role: 'hub',
    async ask<Name extends Operation>(gatewayId: string, method: Name, params: ParamsOf<Name>) {
      const stream =
        gatewayId === LOCAL_GATEWAY ? undefined : await gateways.open(gatewayId, { method, params });
      if (!stream) return undefined;
      const result = await awaitAnswer(stream, OPERATIONS[method].result, ANSWER_MS).catch((err: unknown) => {
        log.debug({ err, gatewayId, method }, 'A gateway did not answer');
      });
      if (method === 'bonds' && result) {
        const { bonds } = result as { bonds: BondRecord[] };
        return { bonds: await withOwnTenants(gatewayId, bonds) } as ResultOf<Name>;
      }
      const namesTenants = result !== undefined && (method === 'sessions' || method === 'links');
      const checked = namesTenants ? await ofOwnTenants(gatewayId, result as { tenantId: string }[]) : result;
      return checked as ResultOf<Name> | undefined;
    },
    // Gateways' events are written as they arrive.
    flushAudit: async () => {},
  };
}
