import type { Role } from './records.ts';

export const ROLE_NAMES: Record<Role, string> = { operator: 'Operator', admin: 'Admin', member: 'Member' };

/** A client that is no browser has no origin. */
export function clientName({ origin }: { origin: string }): string {
  return origin || 'A program';
}
