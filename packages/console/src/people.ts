import type { Client, Role } from './records.ts';

export const ROLE_NAMES: Record<Role, string> = { operator: 'Operator', admin: 'Admin', member: 'Member' };

/** The usual scheme goes without saying, so any other stands out. */
export function siteName(origin: string): string {
  return origin.replace(/^https:\/\//, '');
}

/** A client that is no browser has no origin. */
export function clientName({ origin }: { origin: string }): string {
  return siteName(origin) || 'A program';
}

/** A token's subject, or whoever made a change. */
export function personName(subject: string): string {
  return subject === 'operator' ? 'The operator' : subject.replace(/^member:(.*)$/s, '$1 (member)');
}

/** Without a subject, the token is all that is known of whoever it was. */
export function clientTitle({ subject, tokenLabel }: Client): string {
  return subject === undefined ? (tokenLabel ?? 'Anonymous') : personName(subject);
}

/** A grant's user: a token's subject, or else one browser. */
export function userName(user: string): string {
  const [, extension, kind, name = user] = /^(extension:)?(subject|browser):(.*)$/s.exec(user) ?? [];
  const person = kind === 'browser' ? `Browser ${name.slice(0, 6)}` : personName(name);
  return extension ? `${person}, in the extension` : person;
}
