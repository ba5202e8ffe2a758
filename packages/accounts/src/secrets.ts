import { createHash, randomBytes } from 'node:crypto';

/** Hex, so that it is never taken for an option on a command line. */
export function newId(): string {
  return randomBytes(8).toString('hex');
}

export function newSecret(): string {
  return randomBytes(32).toString('hex');
}

/** A fast hash is enough: what is hashed is random, never a password. */
export function hashOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

/** Mail and terminals wrap long tokens and keys, which hold no white space of their own. */
export function unwrap(pasted: string): string {
  return pasted.replace(/\s+/g, '');
}
