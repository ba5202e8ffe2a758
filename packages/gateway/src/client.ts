import type { GatewayNotification, GatewayNotificationParams, GattwayError } from '@gattway/protocol';
import type { Claims } from './claims.ts';
import type { AuditEvent, DeviceIdentity } from './ports.ts';

/** A client session, as its own choosers, scans and connections see it. */
export interface Client {
  readonly id: string;
  readonly claims: Claims;
  readonly roundTripMs: number;
  notify<N extends GatewayNotification>(method: N, params: GatewayNotificationParams<N>): void;
  explain(error: unknown): GattwayError;
  labelOf(address: string): string | undefined;
  audit(action: AuditEvent['action'], device: DeviceIdentity, details?: AuditDetails): void;
}

export type AuditDetails = Pick<AuditEvent, 'attribute' | 'count' | 'cause'>;

/** Runs a task right after the current request's successful reply, so that nothing overtakes the reply. */
export type AfterReply = (task: () => void) => void;
