import * as v from 'valibot';
import { fromBase64 } from './base64.ts';
import { isUuid } from './uuid.ts';

// The schemas that messages of both directions are made of.

export const count = v.custom<number>(
  (input) => Number.isSafeInteger(input) && (input as number) >= 0,
  'Expected a whole number, 0 or more',
);

export const uuid = v.custom<string>(
  (input) => typeof input === 'string' && isUuid(input),
  'Expected a 128-bit UUID in lower case',
);

/** Binary in MessagePack, base64 in JSON. */
export const bytes = v.pipe(
  v.unknown(),
  v.transform((input) => (typeof input === 'string' ? fromBase64(input) : input)),
  v.custom<Uint8Array>((input) => input instanceof Uint8Array, 'Expected bytes (base64 in JSON)'),
) as v.GenericSchema<Uint8Array>;

export const wireError = v.object({
  code: v.number(),
  message: v.string(),
  data: v.optional(v.object({ reason: v.optional(v.string()), att: v.optional(count) })),
});
