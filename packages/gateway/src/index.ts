export type { Advertisement, Radio, RadioStatus, Unsubscribe } from '@gattway/radio/interface';
export { Gateway, type GatewayOptions, type GatewayStats, type LinkSummary } from './gateway.ts';
export { allowsDevice, identityOf } from './grants/scope.ts';
export type { BondSummary } from './links/bond-owners.ts';
export { refuse } from './sessions/channel.ts';
export type * from './claims.ts';
export type * from './ports.ts';
