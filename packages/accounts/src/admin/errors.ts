import * as v from 'valibot';
import { describeIssue } from '../fields.ts';

/** Each reason, and its HTTP status. */
export const ADMIN_STATUS = {
  Invalid: 400,
  Unauthorized: 401,
  Forbidden: 403,
  NotFound: 404,
  Conflict: 409,
  TooManyAttempts: 429,
  RateLimited: 429,
  Offline: 503,
} as const;

/** An operation was refused, and nothing was changed. The message is fit to show to whoever asked. */
export class AdminError extends Error {
  override readonly name = 'AdminError';
  readonly reason: keyof typeof ADMIN_STATUS;

  constructor(reason: keyof typeof ADMIN_STATUS, message: string) {
    super(message);
    this.reason = reason;
  }
}

export function parseInput<Schema extends v.GenericSchema>(
  schema: Schema,
  input: unknown,
): v.InferOutput<Schema> {
  const parsed = v.safeParse(schema, input, { abortEarly: true });
  if (!parsed.success) throw new AdminError('Invalid', describeIssue(parsed.issues[0]));
  return parsed.output;
}
