import * as v from 'valibot';
import { bytes, count, uuid } from './fields.ts';
import type { DataFilter } from './filters.ts';
import { PRIORITIES, WRITE_MODES } from './gatt.ts';
import { LIMITS } from './limits.ts';

// What a client may send. docs/internals/protocol.md describes each message.

const id = v.pipe(v.string(), v.nonEmpty(), v.maxLength(128));
const token = v.pipe(v.string(), v.maxLength(LIMITS.tokenLength, 'The token is too long'));
const company = v.pipe(count, v.maxValue(0xffff));
const name = v.pipe(v.string(), v.maxBytes(LIMITS.nameBytes));

/** Checks the length first, so that a huge list is refused without being read. */
function listOf<Item extends v.GenericSchema>(
  item: Item,
  min: number,
  max: number,
): v.GenericSchema<v.InferOutput<Item>[]> {
  const fits = (input: unknown): boolean =>
    Array.isArray(input) && input.length >= min && input.length <= max;
  return v.pipe(
    v.custom<v.InferOutput<Item>[]>(fits, `Expected a list of ${min} to ${max} entries`),
    v.array(item),
  );
}

const dataFilter = { dataPrefix: v.optional(bytes), mask: v.optional(bytes) };

function isWellFormed({ dataPrefix, mask }: DataFilter): boolean {
  const length = dataPrefix?.length ?? 0;
  return length <= LIMITS.valueBytes && (!mask || mask.length === length);
}

const filter = v.pipe(
  v.object({
    services: v.optional(listOf(uuid, 1, LIMITS.filters)),
    name: v.optional(name),
    namePrefix: v.optional(v.pipe(name, v.nonEmpty())),
    manufacturerData: v.optional(listOf(v.object({ company, ...dataFilter }), 1, LIMITS.filters)),
    serviceData: v.optional(listOf(v.object({ service: uuid, ...dataFilter }), 1, LIMITS.filters)),
  }),
  v.check(
    (members) => Object.values(members).some((member) => member !== undefined),
    'A filter needs a member',
  ),
  v.check(
    ({ manufacturerData = [], serviceData = [] }) =>
      [...manufacturerData, ...serviceData].every(isWellFormed),
    `A dataPrefix has at most ${LIMITS.valueBytes} bytes, and its mask just as many`,
  ),
);
const filters = v.optional(listOf(filter, 1, LIMITS.filters));

const attribute = { connection: count, attribute: count };
const nothing = v.object({});

export const REQUEST_PARAMS = {
  'session.hello': v.object({
    token,
    /** Stands in for the token's subject as the owner of grants. With neither, grants end with the session. */
    user: v.optional(id),
    /** The site that a browser extension acts for. It stands in for the Origin header. */
    origin: v.optional(v.string()),
    /** The client accepts frames that hold an array of messages. */
    batch: v.optional(v.boolean()),
    /** The client counts and acknowledges messages, so the session may outlive its socket. */
    resumable: v.optional(v.boolean()),
    resume: v.optional(v.object({ session: id, secret: id, received: count })),
  }),
  'session.renew': v.object({ token }),

  'chooser.open': v.object({
    chooser: count,
    filters,
    exclusionFilters: filters,
    optionalServices: v.optional(listOf(uuid, 0, LIMITS.optionalEntries)),
    optionalManufacturerData: v.optional(listOf(company, 0, LIMITS.optionalEntries)),
    /** Grants every service that the token allows, for tools that cannot know them beforehand. */
    allServices: v.optional(v.boolean()),
  }),
  'chooser.choose': v.object({ chooser: count, device: id }),
  'chooser.close': v.object({ chooser: count }),

  'device.list': nothing,
  'device.forget': v.object({ device: id }),

  'watch.start': v.object({ device: id }),
  'watch.stop': v.object({ device: id }),

  'scan.start': v.object({ scan: count, filters, keepRepeatedDevices: v.optional(v.boolean()) }),
  'scan.stop': v.object({ scan: count }),
  /** Grants, with all services, a device that a scan of this session has reported. */
  'scan.adopt': v.object({ device: id }),

  /** With `preview`, the first table may be an incomplete one, which comes sooner. */
  'gatt.connect': v.object({ connection: count, device: id, preview: v.optional(v.boolean()) }),
  /** Asks for the whole table now, where the last one was a preview. */
  'gatt.discover': v.object({ connection: count }),
  'gatt.disconnect': v.object({ connection: count }),
  'gatt.read': v.object(attribute),
  'gatt.write': v.object({ ...attribute, value: bytes, mode: v.optional(v.picklist(WRITE_MODES)) }),
  'gatt.subscribe': v.object(attribute),
  'gatt.unsubscribe': v.object(attribute),
  'gatt.writeReliably': v.object({
    connection: count,
    writes: listOf(v.object({ attribute: count, value: bytes }), 1, LIMITS.reliableWrites),
  }),
  'gatt.rssi': v.object({ connection: count }),
  'gatt.link': v.object({ connection: count }),
  'gatt.priority': v.object({ connection: count, priority: v.picklist(PRIORITIES) }),

  'pairing.answer': v.object({
    connection: count,
    prompt: count,
    accept: v.boolean(),
    passkey: v.optional(v.pipe(v.string('Expected text'), v.regex(/^\d{1,6}$/, 'Expected up to six digits'))),
  }),
};

export const CLIENT_NOTIFICATION_PARAMS = {
  'session.ack': v.object({ received: count }),
  /** `roundTripMs` is the client's best measure so far. It sizes credit windows. */
  'session.ping': v.object({ nonce: count, roundTripMs: v.optional(v.pipe(v.number(), v.minValue(0))) }),
  'session.close': nothing,
  /** A write without response, sent under credit. */
  'gatt.command': v.object({ ...attribute, value: bytes }),
};

export type Method = keyof typeof REQUEST_PARAMS;
export type Params<M extends Method> = v.InferOutput<(typeof REQUEST_PARAMS)[M]>;

export type ClientNotification = keyof typeof CLIENT_NOTIFICATION_PARAMS;
export type ClientNotificationParams<N extends ClientNotification> = v.InferOutput<
  (typeof CLIENT_NOTIFICATION_PARAMS)[N]
>;
