import type { GatewayNotification, GatewayNotificationParams, GattwayError } from '@gattway/protocol';
import type { Claims } from './claims.ts';
import type { AuditEvent, DeviceIdentity } from './ports.ts';
import type { WorkQueue } from './work-queue.ts';

/** The notifications that a client can do without. */
export type Sheddable = 'advertisement' | 'chooser.signal';

/** A client session, as its own choosers, scans and connections see it. */
export interface Client {
  readonly id: string;
  readonly claims: Claims;
  readonly roundTripMs: number;
  /** Shared by all sessions of the tenant. */
  readonly work: WorkQueue;
  notify<N extends GatewayNotification>(method: N, params: GatewayNotificationParams<N>): void;
  /** False if it was dropped, because the client is behind or away. */
  notifyIfKeepingUp<N extends Sheddable>(method: N, params: GatewayNotificationParams<N>): boolean;
  explain(error: unknown): GattwayError;
  labelOf(address: string): string | undefined;
  audit(action: AuditEvent['action'], device: DeviceIdentity, details?: AuditDetails): void;
}

export type AuditDetails = Pick<AuditEvent, 'attribute' | 'count' | 'cause'>;

/** Runs a task right after the current request's successful reply, so that nothing overtakes the reply. */
export type AfterReply = (task: () => void) => void;
