export type { Advertisement, Radio, RadioStatus, Unsubscribe } from '@gattway/radio/interface';
export type { BondSummary } from './links/bond-owners.ts';
export { refuse } from './sessions/channel.ts';
export type * from './claims.ts';
export { Gateway, type GatewayOptions, type GatewayStats, type LinkSummary } from './gateway.ts';
export type * from './ports.ts';
export { allowsDevice, identityOf } from './grants/scope.ts';
