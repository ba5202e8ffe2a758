// Administration without a server: this entry loads neither fastify nor ws.
import { openStore, createAdmin, type SharedServices, type Admin } from '@gattway/accounts';
import { openCluster, liveGateways, type GatewayStreams } from '@gattway/hub/admin';
import { liveServers } from './control-socket.ts';
import { SILENT } from './log.ts';

export {
  AdminError,
  type Admin,
  type AuditRecord,
  type ChangeRecord,
  type BondRecord,
  type ClonedDevice,
  type LinkRecord,
  type Sighting,
  type GatewayRecord,
  type JoinableGateway,
  type GrantRecord,
  type CreatedKey,
  type Key,
  type Label,
  type SessionRecord,
  type Tenant,
  type CreatedToken,
  type TokenRecord,
} from '@gattway/accounts';

/** Works on a store, whether or not servers run on it. It reaches them by NATS, or else the data directory. */
export async function openAdmin(
  dataDir: string,
  shared: SharedServices = {},
): Promise<{ admin: Admin; close(this: void): Promise<void> }> {
  const store = await openStore(dataDir, shared);
  // NATS is joined only to ask a gateway, so that a token can be revoked while it is down.
  let joining: ReturnType<typeof openCluster> | undefined;
  const open: GatewayStreams['open'] = async (gatewayId, opening) =>
    (await (joining ??= openCluster(store, shared, SILENT)))?.open(gatewayId, opening);
  const live = shared.nats
    ? liveGateways(store.db, { open }, SILENT)
    : liveServers(dataDir, await store.id());
  return {
    // Only a hub keeps its store in PostgreSQL.
    admin: createAdmin(store, shared.database === undefined ? live : { ...live, role: 'hub' }),
    async close() {
      await joining?.then((cluster) => cluster?.close()).catch(() => undefined);
      await store.close();
    },
  };
}
