import { GattwayError } from '@gattway/protocol';
import type { Logger } from './ports.ts';

/** An error fit for a client. An unexpected one is logged, and its text kept back. */
export function explain(error: unknown, log: Logger): GattwayError {
  if (error instanceof GattwayError) return error;
  log.error({ err: error }, 'Unexpected failure while serving a client');
  return new GattwayError('InternalError', 'The gateway failed unexpectedly. Its log has the cause.');
}
