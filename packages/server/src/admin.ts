// Administration without a server: this entry loads neither fastify nor ws.
import { openCluster, openStore, type Backing } from '../../accounts/src/store/open-store.ts';
import { liveGateways, type GatewayStreams } from '../../hub/src/node/live-gateways.ts';
import { SILENT } from './log.ts';
import { createAdmin, type Admin } from '../../accounts/src/admin/admin.ts';
import { liveServers } from './control-socket.ts';

export type { Admin } from '../../accounts/src/admin/admin.ts';
export type { AuditRecord, ChangeRecord } from '../../accounts/src/admin/audit.ts';
export type { BondRecord } from '../../accounts/src/admin/bonds.ts';
export type { LinkRecord, Sighting } from '../../accounts/src/admin/devices.ts';
export { AdminError } from '../../accounts/src/admin/errors.ts';
export type { GatewayRecord, JoinableGateway } from '../../accounts/src/admin/gateways.ts';
export type { GrantRecord } from '../../accounts/src/admin/grants.ts';
export type { CreatedKey, Key } from '../../accounts/src/admin/keys.ts';
export type { Label } from '../../accounts/src/admin/labels.ts';
export type { SessionRecord } from '../../accounts/src/admin/sessions.ts';
export type { Tenant } from '../../accounts/src/admin/tenants.ts';
export type { CreatedToken, TokenRecord } from '../../accounts/src/admin/tokens.ts';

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
