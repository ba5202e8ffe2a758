import { messageOf } from '../api.ts';

/** From 1 on. Core Specification, Vol 3, Part F, 3.4.1.1. */
const ATT_ERRORS =
  `invalid handle, read not permitted, write not permitted, invalid PDU, insufficient authentication,
  request not supported, invalid offset, insufficient authorization, prepare queue full, attribute not found,
  attribute not long, encryption key too short, invalid value length, unlikely error, insufficient encryption,
  unsupported group type, insufficient resources, database out of sync, value not allowed`.split(/,\s+/);

/** The gateway's own account is more exact than the text that Web Bluetooth prescribes. */
export function explain(error: unknown): string {
  const { message, att = 0 } = (error as { cause?: { message?: string; att?: number } }).cause ?? {};
  const meaning = ATT_ERRORS[att - 1];
  return message ? `${message}${meaning ? ` That means "${meaning}".` : ''}` : messageOf(error);
}

/** Web Bluetooth reports an empty list as an error. */
export function orNone(error: unknown): never[] {
  if (error instanceof Error && error.name === 'NotFoundError') return [];
  throw error;
}
