import { wireError } from '@gattway/hub/dialling';
import * as v from 'valibot';

// What a satellite and its gateway say to each other. docs/internals/protocol.md explains it.

export const SATELLITE_PATH = '/v1/satellite';
export const SATELLITE_SUBPROTOCOL = 'gattway.satellite.v1';
/** Of a satellite's frames. */
export const MAX_FRAME_BYTES = 4096;
/** Each binary frame of the gateway's begins with the count of the bytes that it has read. */
export const COUNT_BYTES = 6;
export const MAX_PROBLEM_LENGTH = 512;

/** The first frame each way, in JSON. */
export const hello = v.object({
  key: v.pipe(v.string(), v.maxLength(256)),
  /** `join` displaces whoever has the key's place, `standby` takes it only if it is free, and `check` never does. */
  intent: v.picklist(['join', 'standby', 'check']),
  /** With `check`: why the satellite has no controller. */
  problem: v.optional(v.pipe(v.string(), v.maxLength(MAX_PROBLEM_LENGTH))),
});
export type Hello = v.InferOutput<typeof hello>;

/** Also the last frame, when the gateway ends the connection. */
export const refusal = v.object({ error: wireError });
export const helloReply = v.union([v.object({ name: v.pipe(v.string(), v.maxLength(256)) }), refusal]);
