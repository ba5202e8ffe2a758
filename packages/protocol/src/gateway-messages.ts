import * as v from 'valibot';
import type { Method } from './client-messages.ts';
import { bytes, count, uuid, wireError } from './fields.ts';
import { RADIO_STATES } from './gatt.ts';
import { PAIRING_METHODS } from './pairing.ts';

// What a gateway may send. docs/internals/protocol.md describes each message.

const done = v.null();
const text = v.string();
const optionalText = v.optional(text);
const optionalNumber = v.optional(v.number());
const flag = v.boolean();
const uuids = v.array(uuid);
const radioState = v.picklist(RADIO_STATES);

/** What the token allows, so that a client can fail early. */
const access = v.object({
  expiresInMs: v.number(),
  readOnly: flag,
  scan: flag,
  exemptions: uuids,
  /** `all`, `some` or `none`. */
  devices: optionalText,
  /** The gateway's name on the hub that the client came through. */
  gateway: optionalText,
});

/** A granted device. `services` are those that both grant and token allow; left out, it means all. */
const device = v.object({ id: text, name: optionalText, services: v.optional(uuids) });

const descriptor = v.object({ id: count, uuid });
const characteristic = v.object({ id: count, uuid, properties: count, descriptors: v.array(descriptor) });
const service = v.object({
  id: count,
  uuid,
  primary: flag,
  includes: v.array(count),
  characteristics: v.array(characteristic),
});

export const RESULTS = {
  'session.hello': v.object({
    session: text,
    secret: text,
    /** How many of the client's messages have arrived: 0 unless this resumes a session. */
    received: count,
    graceMs: count,
    radio: radioState,
    access,
  }),
  'session.renew': access,
  'chooser.open': done,
  'chooser.choose': device,
  'chooser.close': done,
  'device.list': v.array(device),
  'device.forget': done,
  'watch.start': done,
  'watch.stop': done,
  'scan.start': done,
  'scan.stop': done,
  'scan.adopt': device,
  'gatt.connect': v.object({ mtu: count, window: count }),
  'gatt.discover': done,
  'gatt.disconnect': done,
  'gatt.read': v.object({ value: bytes }),
  'gatt.write': done,
  'gatt.subscribe': done,
  'gatt.unsubscribe': done,
  'gatt.writeReliably': done,
  'gatt.rssi': v.object({ rssi: v.number() }),
  'gatt.link': v.object({
    mtu: count,
    intervalMs: optionalNumber,
    phy: optionalText,
    dataLength: optionalNumber,
  }),
  'gatt.priority': done,
  'pairing.answer': done,
} satisfies Record<Method, v.GenericSchema>;

export const GATEWAY_NOTIFICATION_PARAMS = {
  'session.ack': v.object({ received: count }),
  'session.pong': v.object({ nonce: count }),
  'session.access': access,
  /** The last message on a socket. */
  'session.ended': v.object({ error: wireError }),
  'radio.state': v.object({ state: radioState }),

  /** A new candidate, or news of a known one. */
  'chooser.device': v.object({
    chooser: count,
    id: text,
    name: optionalText,
    label: optionalText,
    rssi: optionalNumber,
    /** Another tenant holds it. */
    busy: flag,
    /** The user has chosen it before. */
    known: v.optional(flag),
  }),
  'chooser.signal': v.object({ chooser: count, id: text, rssi: v.number() }),
  'chooser.gone': v.object({ chooser: count, id: text }),
  /** Whether matching devices are being left out for want of room. */
  'chooser.full': v.object({ chooser: count, full: flag }),

  'device.changed': device,
  'device.forgotten': v.object({ device: text }),

  /** For a watch, or for the scan that it names. */
  advertisement: v.object({
    scan: v.optional(count),
    device: text,
    name: optionalText,
    services: uuids,
    manufacturerData: v.array(v.object({ company: count, data: bytes })),
    serviceData: v.array(v.object({ service: uuid, data: bytes })),
    appearance: optionalNumber,
    txPower: optionalNumber,
    rssi: optionalNumber,
    connectable: flag,
  }),
  /** The token no longer allows this scan. */
  'scan.stopped': v.object({ scan: count }),

  /** The granted table: after connecting, and again whenever it changes. A preview is followed by the whole. */
  'gatt.services': v.object({ connection: count, services: v.array(service), preview: v.optional(flag) }),
  /** The device's attributes changed. Lookups should wait for the next table. */
  'gatt.discovering': v.object({ connection: count }),
  'gatt.value': v.object({ connection: count, attribute: count, value: bytes }),
  /** A client may send a command while its count of those sent is below `completed + window`. */
  'gatt.credit': v.object({ connection: count, completed: count, window: count }),
  'gatt.mtu': v.object({ connection: count, mtu: count }),
  /** The connection ended, and not by the client's `gatt.disconnect`. */
  'gatt.disconnected': v.object({ connection: count, error: wireError }),

  /** Something that this connection did has made the device demand pairing. */
  'pairing.prompt': v.object({
    connection: count,
    prompt: count,
    method: v.picklist(PAIRING_METHODS),
    passkey: optionalText,
    expiresInMs: count,
  }),
  'pairing.ended': v.object({ connection: count, prompt: count }),
};

export type Result<M extends Method> = v.InferOutput<(typeof RESULTS)[M]>;

export type GatewayNotification = keyof typeof GATEWAY_NOTIFICATION_PARAMS;
export type GatewayNotificationParams<N extends GatewayNotification> = v.InferOutput<
  (typeof GATEWAY_NOTIFICATION_PARAMS)[N]
>;

export type Access = v.InferOutput<typeof access>;
export type DeviceInfo = v.InferOutput<typeof device>;
export type ServiceInfo = v.InferOutput<typeof service>;
