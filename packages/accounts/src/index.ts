export { createAdmin, type Admin } from './admin/admin.ts';
export { appSchemas } from './admin/apps.ts';
export { auditSchemas, type AuditRecord, type ChangeRecord } from './admin/audit.ts';
export { bondSchemas, type BondRecord } from './admin/bonds.ts';
export { deviceSchemas, type ClonedDevice, type LinkRecord, type Sighting } from './admin/devices.ts';
export { ADMIN_STATUS, AdminError, parseInput } from './admin/errors.ts';
export { findRoutes, loadAssignments } from './admin/gateway-rows.ts';
export { gatewaySchemas, type GatewayRecord, type JoinableGateway } from './admin/gateways.ts';
export { grantSchemas, type GrantRecord } from './admin/grants.ts';
export { keySchemas, type CreatedKey, type Key, type Keys } from './admin/keys.ts';
export { labelSchemas, type Label } from './admin/labels.ts';
export { isoTime } from './admin/listing.ts';
export {
  LOCAL_GATEWAY,
  MAX_RADIOS,
  MAX_SIGNALS,
  OPERATIONS,
  type Live,
  type Operation,
  gatewayVersion,
  type Operations,
  type ParamsOf,
  type ResultOf,
} from './admin/live.ts';
export { memberSchemas } from './admin/members.ts';
export { pinSchemas } from './admin/pins.ts';
export { satelliteSchemas } from './admin/satellites.ts';
export { sessionSchemas, type SessionRecord } from './admin/sessions.ts';
export type { Person, SignIns } from './admin/sign-ins.ts';
export { tenantSchemas, type Tenant } from './admin/tenants.ts';
export { tokenSchemas, type CreatedToken, type TokenRecord } from './admin/tokens.ts';
export { withDeadline } from './deadline.ts';
export { VERSION } from './version.ts';
export { hashOf, newId, unwrap } from './secrets.ts';
export { SerialTask } from './serial-task.ts';
export { AuditLog, auditRowOf, insertAuditRows } from './store/audit-log.ts';
export { batchesOf } from './store/batches.ts';
export { createBondStore, createKeyStore } from './store/bond-store.ts';
export { FILE_PREFIX, defaultDataDir, prepareDataDir } from './store/data-directory.ts';
export { GrantBacklog } from './store/grant-backlog.ts';
export { createGrantStore } from './store/grant-store.ts';
export { DEFAULT_RETENTION, startHousekeeping } from './store/housekeeping.ts';
export { openStore, type SharedServices } from './store/open-store.ts';
export { deletePin, loadPins, savePin } from './store/pin-store.ts';
export {
  authenticateSatellite,
  loadSatellites,
  markSatellitesSeen,
  type SatelliteRef,
} from './store/satellite-store.ts';
export { StoreError } from './store/store-error.ts';
export type { Store } from './store/store.ts';
export type { Database, GatewayRow, PinRow } from './store/tables.ts';
export { TokenUses } from './store/token-uses.ts';
export { StoreAuthority } from './tokens/authority.ts';
export { forHub, fromHub, isFromHub } from './tokens/hub-tenants.ts';
export { readKey } from './tokens/key-format.ts';
export { loadResolver } from './tokens/resolver.ts';
export { signToken, type SignTokenOptions } from './tokens/sign-token.ts';
export type { Token } from './tokens/token.ts';
