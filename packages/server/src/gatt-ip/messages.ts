// GATT-IP's vocabulary, as its 2.x client speaks it. docs/reference/blueapp.md says what the codes stand for.
import {
  GattwayError,
  jsonCodec,
  parseUuid,
  uuidAlias,
  type ErrorReason,
  type Frame,
  type GatewayNotificationParams,
  type RadioState,
  type ServiceInfo,
} from '@gattway/protocol';
import * as v from 'valibot';

const uuid = v.pipe(
  v.string(),
  v.transform((text) => parseUuid(text, [])),
  v.string('Expected a UUID'),
);
const hex = v.pipe(
  v.string(),
  v.regex(/^([0-9a-f]{2})*$/i, 'Expected two hex digits for each byte'),
  v.transform((text) => Buffer.from(text, 'hex')),
);
const peripheral = { bb: v.string() };
const characteristic = { ...peripheral, be: uuid, bi: uuid };
const descriptor = { ...characteristic, bk: uuid };

export const PARAMS = {
  open: v.object({ dat: v.string() }),
  scan: v.object({ b0: v.nullish(v.boolean()), bf: v.nullish(v.array(uuid)) }),
  peripheral: v.object(peripheral),
  characteristic: v.object(characteristic),
  characteristicWrite: v.object({ ...characteristic, bp: hex, bt: v.nullish(v.picklist(['cc', 'cd'])) }),
  notify: v.object({ ...characteristic, bx: v.boolean() }),
  descriptor: v.object(descriptor),
  descriptorWrite: v.object({ ...descriptor, bp: hex }),
};

/** An attribute, named by the UUIDs of its service, its characteristic and perhaps itself. */
export interface Path {
  bb: string;
  be: string;
  bi: string;
  bk?: string;
}

export const WRITE_MODES = { cc: 'with-response', cd: 'without-response' } as const;

export const CENTRAL_STATES: Record<RadioState, string> = {
  ready: 'cp',
  off: 'co',
  absent: 'co',
  unsupported: 'cm',
};

/** The protocol's own constants are strings. */
export const ErrorCode = {
  peripheralNotFound: '-32001',
  serviceNotFound: '-32002',
  characteristicNotFound: '-32003',
  descriptorNotFound: '-32004',
  peripheralState: '-32005',
  internal: '-32603',
} as const;

const CODES_BY_REASON: Partial<Record<ErrorReason, string>> = {
  DeviceNotGranted: ErrorCode.peripheralNotFound,
  UnknownAttribute: ErrorCode.characteristicNotFound,
  UnknownConnection: ErrorCode.peripheralState,
  Disconnected: ErrorCode.peripheralState,
  Aborted: ErrorCode.peripheralState,
};

export class GattIpError extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

export interface Request {
  id?: string | number;
  method?: string;
  params?: unknown;
}

const envelope = v.object({
  id: v.optional(v.union([v.pipe(v.string(), v.maxLength(128)), v.number()])),
  method: v.optional(v.pipe(v.string(), v.maxLength(128))),
  params: v.optional(v.unknown()),
});

export function decodeRequest(frame: Frame): Request {
  const [message, ...rest] = jsonCodec.decode(frame);
  if (rest.length === 0 && v.is(envelope, message) && message.method !== undefined) return message;
  throw new GattwayError('InvalidRequest', 'A frame holds one request, with a method.');
}

/** Despite its `jsonrpc`, `result` repeats the method and the payload is in `params`. */
export function encodeReply({ id, method }: Request, params: object): string {
  return JSON.stringify({ jsonrpc: '2.0', id, result: method, params });
}

export function encodeFailure({ id, method }: Request, error: GattwayError | GattIpError): string {
  return JSON.stringify({
    jsonrpc: '2.0',
    id,
    result: method,
    error: { code: codeOf(error), message: error.message },
  });
}

function codeOf(error: GattwayError | GattIpError): string {
  if (error instanceof GattIpError) return error.code;
  // JSON-RPC's own codes, the negative ones, are shared.
  return CODES_BY_REASON[error.reason] ?? (error.code < 0 ? String(error.code) : ErrorCode.internal);
}

export function toHex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('hex').toUpperCase();
}

/** Clients compare UUIDs as strings, and expect the shortest form in upper case. */
function shorten(uuid: string): string {
  const alias = uuidAlias(uuid);
  return (alias === undefined ? uuid : uuid.slice(alias > 0xffff ? 0 : 4, 8)).toUpperCase();
}

export function encodePath({ bb, be, bi, bk }: Path): Path {
  return { bb, be: shorten(be), bi: shorten(bi), bk: bk && shorten(bk) };
}

/** A path cannot tell apart siblings that share a UUID, so only the first of them is listed or reached. */
function firstOfEach<Item extends { uuid: string }>(items: Item[]): Item[] {
  return items.filter((item) => items.find((other) => other.uuid === item.uuid) === item);
}

export function encodeServices(services: ServiceInfo[]): object[] {
  return firstOfEach(services).map((service) => ({
    be: shorten(service.uuid),
    bv: service.primary,
    bm: firstOfEach(service.characteristics).map(({ uuid, properties, descriptors }) => ({
      bi: shorten(uuid),
      // The higher bits mean something else here.
      bo: properties & 0xff,
      bn: firstOfEach(descriptors).map((each) => ({ bk: shorten(each.uuid) })),
    })),
  }));
}

export function encodeAdvertisement(heard: GatewayNotificationParams<'advertisement'>): object {
  const companyId = (company: number): string => company.toString(16).padStart(4, '0').toUpperCase();
  return {
    bb: heard.device,
    // Blueapp's filters throw on a missing name.
    bc: heard.name ?? '',
    bu: heard.rssi,
    txp: heard.txPower,
    cbl: heard.connectable,
    suu: heard.services.map(shorten),
    mfr: Object.fromEntries(
      heard.manufacturerData.map(({ company, data }) => [companyId(company), toHex(data)]),
    ),
    sdt: Object.fromEntries(heard.serviceData.map(({ service, data }) => [shorten(service), toHex(data)])),
  };
}
