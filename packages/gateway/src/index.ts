export type {
  Advertisement,
  BondOwner,
  KeyStore,
  Radio,
  RadioStatus,
  Unsubscribe,
} from '@gattway/radio/interface';
export { Gateway, type GatewayOptions, type GatewayStats, type LinkSummary } from './gateway.ts';
export { allowsDevice, identityOf, isSameClaims } from './grants/scope.ts';
export type { BondSummary } from './links/bond-owners.ts';
export { AuditQueue, auditUserOf } from './audit-queue.ts';
export { refuse } from './sessions/channel.ts';
export { readInTurns } from './sessions/inbox.ts';
export { WorkQueue } from './work-queue.ts';
export type * from './claims.ts';
export type * from './ports.ts';
export { isExtensionOrigin } from './grants/site.ts';
