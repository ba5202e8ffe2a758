import { auditUserOf } from '../audit-queue.ts';
import type { AuditEvent, Authority } from '../ports.ts';

const PERIOD_MS = 10_000;
/** How many of one user's events in a period are recorded singly. */
const SINGLE_EVENTS = 200;
/** With this many sums, a user's are recorded before the period ends. */
const MAX_SUMS = 4096;

interface Period {
  startedAt: number;
  events: number;
  sums: Map<string, { authority: Authority; event: AuditEvent }>;
}

/** Sums the audit events of a user who makes very many, over all of that user's sessions. */
export class AuditTally {
  /** By tenant and user, oldest first. */
  readonly #periods = new Map<string, Period>();

  get isEmpty(): boolean {
    return this.#periods.size === 0;
  }

  record(authority: Authority, event: AuditEvent): void {
    const user = `${event.tenantId} ${auditUserOf(event)}`;
    const period: Period = this.#periods.get(user) ?? {
      startedAt: performance.now(),
      events: 0,
      sums: new Map(),
    };
    this.#periods.set(user, period);
    if (++period.events <= SINGLE_EVENTS) return authority.audit(event);

    const kind = `${event.action} ${event.address} ${event.attribute}`;
    const count = (period.sums.get(kind)?.event.count ?? 0) + (event.count ?? 1);
    period.sums.set(kind, { authority, event: { ...event, count } });
    if (period.sums.size >= MAX_SUMS) recordSums(period);
  }

  /** Ends the periods that are at least this old. */
  flush(ageMs = PERIOD_MS): void {
    for (const [user, period] of this.#periods) {
      if (performance.now() - period.startedAt < ageMs) return;
      this.#periods.delete(user);
      recordSums(period);
    }
  }
}

function recordSums({ sums }: Period): void {
  for (const { authority, event } of sums.values()) authority.audit(event);
  sums.clear();
}
