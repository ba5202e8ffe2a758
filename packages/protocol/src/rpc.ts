import * as v from 'valibot';
import { GattwayError, type WireError } from './errors.ts';
import { wireError } from './fields.ts';

export type RequestId = number | string;

/** A request, or without an `id` a notification. */
export interface Call {
  jsonrpc: '2.0';
  id?: RequestId;
  method: string;
  params?: unknown;
}

export interface Success {
  jsonrpc: '2.0';
  id: RequestId;
  result: unknown;
}

export interface Failure {
  jsonrpc: '2.0';
  id: RequestId | null;
  error: WireError;
}

export type Message = Call | Success | Failure;

export const RPC_PATH = '/v1/rpc';

export const CloseCode = {
  /** From a client: the session is over. */
  normal: 1000,
  /** From a browser whose page is gone: likewise. */
  goingAway: 1001,
  /** Never sent: the socket died without a closing handshake. */
  abnormal: 1006,
  /** The session was refused or ended, and the last message said why. */
  ended: 4000,
  /** Only this socket is given up. The session can be resumed on another. */
  retry: 4001,
} as const;

const UNCOUNTED = new Set([
  'session.ack',
  'session.ping',
  'session.pong',
  'session.ended',
  'chooser.signal',
  'advertisement',
]);

/** Whether a message after the hello and its reply takes a sequence number. The others are never replayed. */
export function isCounted(message: Message): boolean {
  return !('method' in message && message.id === undefined && UNCOUNTED.has(message.method));
}

export function request(id: RequestId, method: string, params: unknown): Call {
  return { jsonrpc: '2.0', id, method, params };
}

export function notification(method: string, params: unknown): Call {
  return { jsonrpc: '2.0', method, params };
}

export function success(id: RequestId, result: unknown): Success {
  return { jsonrpc: '2.0', id, result };
}

export function failure(id: RequestId | null, error: GattwayError): Failure {
  return { jsonrpc: '2.0', id, error: error.toWire() };
}

function isRequestId(id: unknown): id is RequestId {
  return typeof id === 'string' ? id.length <= 128 : Number.isFinite(id);
}

/** Checks the envelope alone. Throws `InvalidRequest`. */
export function parseMessage(input: unknown): Message {
  const { jsonrpc, id, method, result, error } = (input ?? {}) as Record<string, unknown>;
  if (jsonrpc === '2.0') {
    if (method !== undefined) {
      const isCall =
        typeof method === 'string' && method.length <= 128 && (id === undefined || isRequestId(id));
      if (isCall) return input as Call;
    } else if (error !== undefined) {
      if ((id === null || isRequestId(id)) && v.is(wireError, error)) return input as Failure;
    } else if (result !== undefined && isRequestId(id)) {
      return input as Success;
    }
  }
  throw new GattwayError('InvalidRequest', 'Not a JSON-RPC 2.0 message.');
}

/**
 * The id of something that `parseMessage` refuses, if it was meant as a request. Whatever has an id is counted, so
 * it can be answered with an error, and both ends still agree on what arrived.
 */
export function idOfMalformedRequest(input: unknown): RequestId | undefined {
  const { id, result, error } = (input ?? {}) as Record<string, unknown>;
  return result === undefined && error === undefined && isRequestId(id) ? id : undefined;
}

/** Checks params or a result, and drops members that the schema does not know. Throws `InvalidParams`. */
export function validate<Schema extends v.GenericSchema>(
  schema: Schema,
  input: unknown,
): v.InferOutput<Schema> {
  const parsed = v.safeParse(schema, input, { abortEarly: true });
  if (parsed.success) return parsed.output;
  const [issue] = parsed.issues;
  // The library quotes what it received, which may be long or a secret.
  const cause = issue.input === undefined ? 'Missing' : issue.message.replace(/ but received .*/s, '');
  throw new GattwayError('InvalidParams', `${v.getDotPath(issue) ?? 'params'}: ${cause}.`);
}

/** Looks a name from the wire up in a table, where `constructor` must find nothing. */
export function isKeyOf<Table extends object>(table: Table, name: string): name is string & keyof Table {
  return Object.hasOwn(table, name);
}
