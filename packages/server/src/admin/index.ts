// Administration without a server: this entry loads neither fastify nor ws.
import { openCluster, openStore, type Backing } from '../hub/backing.ts';
import { liveGateways, type GatewayStreams } from '../hub/live-gateways.ts';
import { SILENT } from '../log.ts';
import { createAdmin, type Admin } from './admin.ts';
import { liveServers } from './control-socket.ts';

export type { Admin } from './admin.ts';
export type { AuditRecord, ChangeRecord } from './audit.ts';
export type { BondRecord } from './bonds.ts';
export type { LinkRecord, Sighting } from './devices.ts';
export { AdminError } from './errors.ts';
export type { GatewayRecord, JoinableGateway } from './gateways.ts';
export type { GrantRecord } from './grants.ts';
export type { CreatedKey, Key } from './keys.ts';
export type { Label } from './labels.ts';
export type { SessionRecord } from './sessions.ts';
export type { Tenant } from './tenants.ts';
export type { CreatedToken, TokenRecord } from './tokens.ts';

/** Works on a store, whether or not servers run on it. It reaches them by NATS, or else the data directory. */
export async function openAdmin(
  dataDir: string,
  backing: Backing = {},
): Promise<{ admin: Admin; close(this: void): Promise<void> }> {
  const store = await openStore(dataDir, backing);
  // NATS is joined only to ask a gateway, so that a token can be revoked while it is down.
  let joining: ReturnType<typeof openCluster> | undefined;
  const open: GatewayStreams['open'] = async (gatewayId, opening) =>
    (await (joining ??= openCluster(store, backing, SILENT)))?.open(gatewayId, opening);
  const live = backing.nats
    ? liveGateways(store.db, { open }, SILENT)
    : liveServers(dataDir, await store.id());
  return {
    admin: createAdmin(store, live),
    async close() {
      await joining?.then((cluster) => cluster?.close()).catch(() => undefined);
      await store.close();
    },
  };
}
