import type { Logger } from '@gattway/gateway';
import { CloseCode, GattwayError, isKeyOf, validate, type Frame } from '@gattway/protocol';
import * as v from 'valibot';
import type { Stream } from './stream.ts';

// A stream opens with `{method, params}` in JSON. If it is a call, one frame answers: `{result}` or `{error}`.

export type CallTable = Record<string, { params: v.GenericSchema; result: v.GenericSchema }>;

export type Handlers<Table extends CallTable> = {
  [Name in keyof Table]: (
    params: v.InferOutput<Table[Name]['params']>,
  ) => Promise<v.InferOutput<Table[Name]['result']>>;
};

export const wireError = v.object({ code: v.number(), message: v.pipe(v.string(), v.maxLength(1024)) });
const opening = v.object({ method: v.string(), params: v.unknown() });
const reply = v.object({ result: v.optional(v.unknown()), error: v.optional(wireError) });

export type Opening = v.InferOutput<typeof opening>;

/** Throws a `GattwayError`. */
export function readJson<Schema extends v.GenericSchema>(
  schema: Schema,
  frame: Frame,
): v.InferOutput<Schema> {
  let json: unknown;
  try {
    json = JSON.parse(typeof frame === 'string' ? frame : '');
  } catch {
    throw new GattwayError('ParseError', 'The frame is not JSON text.');
  }
  return validate(schema, json);
}

export function readOpening(frame: Frame): Opening {
  return readJson(opening, frame);
}

/** Waits for the answer to the call that opened a stream. Rejects with a `GattwayError`. */
export async function awaitAnswer<Schema extends v.GenericSchema>(
  stream: Stream,
  schema: Schema,
  deadlineMs: number,
): Promise<v.InferOutput<Schema>> {
  const deadline = setTimeout(() => stream.abort(), deadlineMs);
  const frame = await new Promise<Frame | undefined>((resolve) => {
    stream.listen({ frame: resolve, closed: () => resolve(undefined) });
  });
  clearTimeout(deadline);
  stream.close(CloseCode.normal);
  if (frame === undefined) throw new GattwayError('GatewayOffline', 'The uplink gave no answer.');
  const { result, error } = readJson(reply, frame);
  if (error) throw GattwayError.fromWire(error);
  return validate(schema, result);
}

/** Runs the handler for a call. */
export async function dispatch<Table extends CallTable>(
  table: Table,
  handlers: Handlers<Table>,
  { method, params }: Opening,
): Promise<unknown> {
  if (!isKeyOf(table, method)) throw new GattwayError('MethodNotFound', 'There is no such method.');
  const handler = handlers[method] as (params: unknown) => Promise<unknown>;
  return handler(validate((table[method] as Table[string]).params, params));
}

/** Answers the call that opened a stream. Never rejects. */
export async function answer(stream: Stream, outcome: Promise<unknown>, log: Logger): Promise<void> {
  try {
    stream.send(JSON.stringify({ result: await outcome }));
  } catch (err) {
    if (!(err instanceof GattwayError)) log.error({ err }, 'A call on an uplink failed');
    const error = err instanceof GattwayError ? err : new GattwayError('InternalError', 'The server failed.');
    stream.send(JSON.stringify({ error: error.toWire() }));
  }
  stream.close(CloseCode.normal);
}
