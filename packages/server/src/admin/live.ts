import type { Gateway } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { AuditLog } from '../store/audit-log.ts';
import { isoTime } from './listing.ts';
import type { SessionRecord } from './sessions.ts';

/** What is in a running server's memory and not in the store. That server may be another process. */
export interface Live {
  sessions(): Promise<SessionRecord[]>;
  endSession(id: string): Promise<void>;
  /** Writes the audit events that are waiting for their batch. */
  flushAudit(): Promise<void>;
}

export function liveGateway(gateway: Gateway, audit: AuditLog): Live {
  return {
    sessions: async () =>
      gateway.sessions().map(({ id, claims, origin, attached, addresses, startedAt }) => ({
        id,
        tenant: claims.tenantName,
        tenantId: claims.tenantId,
        tokenId: claims.tokenId,
        subject: claims.subject,
        origin,
        attached,
        addresses,
        startedAt: isoTime(startedAt),
        expiresAt: isoTime(claims.expiresAt),
      })),
    async endSession(id) {
      const session = gateway.sessions().find((candidate) => candidate.id === id);
      session?.end(new GattwayError('SessionEvicted', 'An administrator ended the session.'));
    },
    flushAudit: () => audit.flush(),
  };
}
