import type { Logger } from '@gattway/gateway';
import { pino, destination, stdTimeFunctions } from 'pino';

const MAX_UNWRITTEN_LOG_BYTES = 1024 * 1024;

export function createLogger(level: string): Logger {
  const stderr = destination({
    dest: 2,
    sync: true,
    maxLength: MAX_UNWRITTEN_LOG_BYTES,
    retryEAGAIN: () => false,
  });
  // A log on a full disk, or one that nobody reads, must not stop the gateway.
  stderr.on('error', () => {});
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: null, timestamp: stdTimeFunctions.isoTime, formatters }, stderr);
}
