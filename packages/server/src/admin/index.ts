// Administration without a server: this entry loads neither fastify nor ws.
import { openSqliteStore } from '../store/sqlite.ts';
import { createAdmin, type Admin } from './admin.ts';
import { liveServers } from './control-socket.ts';

export type { Admin } from './admin.ts';
export type { AuditRecord } from './audit.ts';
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

/** Works on a data directory, whether or not servers are running on it. */
export async function openAdmin(
  dataDir: string,
): Promise<{ admin: Admin; close(this: void): Promise<void> }> {
  const store = await openSqliteStore(dataDir);
  return { admin: createAdmin(store, liveServers(dataDir, await store.id())), close: () => store.close() };
}
