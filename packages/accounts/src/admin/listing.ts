import * as v from 'valibot';
import { name } from '../fields.ts';

// What the operations' inputs and results have in common.

/** Confines an operation to one tenant. What belongs to another is then as if it did not exist. */
export const tenantFilter = { tenant: v.optional(name) };

export const limit = v.optional(
  v.pipe(
    v.union([v.number(), v.string()]),
    v.description('The most entries to return, newest first: 1 to 10000.'),
    v.transform(Number),
    v.check((n) => Number.isInteger(n) && n >= 1 && n <= 10_000, 'Expected a number from 1 to 10000'),
  ),
  1000,
);

export const timestamp = v.pipe(v.string(), v.isoTimestamp());

export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}

export function optionalIsoTime(ms: number | null): string | undefined {
  return ms === null ? undefined : isoTime(ms);
}
