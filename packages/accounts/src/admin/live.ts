import { LIMITS } from '@gattway/protocol';
import * as v from 'valibot';
import * as field from '../fields.ts';
import { AdminError } from './errors.ts';
import { timestamp } from './listing.ts';

/** The name and the id under which a gateway lists itself. */
export const LOCAL_GATEWAY = 'local';

// A hub checks what its gateways answer against these, so everything has a bound.
const text = v.pipe(v.string(), v.maxLength(1024));
const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const hex = v.pipe(v.string(), v.maxLength(4096), v.regex(/^[0-9a-f]*$/), v.description('Bytes, in hex.'));
const nothing = v.object({});
const firstAddress = v.optional(
  v.pipe(field.address, v.description('The private address under which a bonded device first bonded.')),
);

/** What cannot be a version counts as none, so that no gateway is turned away for it. */
export const gatewayVersion = v.fallback(
  v.optional(v.pipe(v.string(), v.regex(/^[\w.+-]{1,64}$/))),
  undefined,
);

export const MAX_RADIOS = 128;
/** Of one device. */
export const MAX_SIGNALS = 16;

const radioState = v.picklist(['ready', 'off', 'absent', 'unsupported']);
const radioFacts = {
  detail: v.optional(v.pipe(v.string(), v.maxLength(4096), v.description('Why the radio is not ready.'))),
  slots: count,
  slotsUsed: count,
};

export const liveRadio = v.object({ name: text, satellite: v.boolean(), state: radioState, ...radioFacts });

export const gatewayStatus = v.object({
  version: gatewayVersion,
  radio: radioState,
  ...radioFacts,
  keepsBonds: v.optional(v.boolean()),
  radios: v.optional(
    v.pipe(
      v.array(liveRadio),
      v.maxLength(MAX_RADIOS),
      v.description('Each radio. Only the operator is told.'),
    ),
  ),
});

export const liveSession = v.object({
  id: text,
  tenant: text,
  tenantId: text,
  tokenId: text,
  subject: v.optional(text),
  origin: text,
  attached: v.pipe(v.boolean(), v.description('False while the session waits to be resumed.')),
  addresses: v.pipe(field.listOf(field.address), v.description('Of the devices that it is connected to.')),
  startedAt: timestamp,
  expiresAt: timestamp,
});

const signals = v.optional(
  v.pipe(
    v.array(v.object({ radio: text, rssi: v.optional(v.number()) })),
    v.maxLength(MAX_SIGNALS),
    v.description('The radios that have heard it lately, the strongest first.'),
  ),
);

export const livePin = v.object({ address: field.address, radio: text });

const advertised = v.object({
  addressType: v.picklist(['public', 'random']),
  name: v.optional(text),
  txPower: v.optional(v.number()),
  appearance: v.optional(count),
  connectable: v.boolean(),
  services: field.listOf(field.uuid),
  manufacturerData: field.listOf(v.object({ company: count, data: hex })),
  serviceData: field.listOf(v.object({ service: field.uuid, data: hex })),
});

export const sighting = v.object({
  address: field.address,
  firstAddress,
  ...advertised.entries,
  rssi: v.optional(v.number()),
  signals,
  ageMs: v.pipe(count, v.description('How long ago it was last heard.')),
});

export const liveLink = v.object({
  address: field.address,
  firstAddress,
  name: v.optional(text),
  tenant: text,
  tenantId: text,
  sessions: v.pipe(v.array(text), v.description('Ids of the sessions that hold it.')),
  radio: v.optional(v.pipe(text, v.description('The radio that has the link.'))),
  signals,
  advertisement: v.optional(v.pipe(advertised, v.description('What it advertised before it was connected.'))),
});

export const liveBond = v.object({
  address: field.address,
  firstAddress,
  name: v.optional(text),
  tenant: v.optional(v.pipe(text, v.description('Left out where no tenant made the bond.'))),
  tenantId: v.optional(text),
});

const clonedAttribute = v.object({
  uuid: field.uuid,
  value: v.optional(v.pipe(hex, v.maxLength(1024))),
  unread: v.optional(v.picklist(['secured', 'refused', 'unsafe'])),
});

export const clonedDevice = v.object({
  sighting,
  mtu: v.optional(count),
  services: field.listOf(
    v.object({
      uuid: field.uuid,
      primary: v.boolean(),
      includes: field.listOf(count),
      characteristics: field.listOf(
        v.object({
          ...clonedAttribute.entries,
          properties: count,
          descriptors: field.listOf(clonedAttribute),
        }),
      ),
    }),
  ),
});

/** What can be asked of a running gateway, in this process or from afar. */
export const OPERATIONS = {
  status: { params: nothing, result: gatewayStatus },
  sessions: { params: nothing, result: v.array(liveSession) },
  endSession: { params: v.object({ id: text }), result: v.null() },
  /** A released hub states no limit, and refuses an answer of more than `field.MAX_ENTRIES`. */
  air: {
    params: v.object({ limit: v.optional(count) }),
    result: v.pipe(v.array(sighting), v.maxLength(LIMITS.devicesInRange)),
  },
  links: { params: nothing, result: field.listOf(liveLink) },
  release: { params: v.object({ address: field.address }), result: v.boolean() },
  /** Asked again, with the same `job`, for as long as the state is `reading`. */
  clone: {
    params: v.object({ job: text, address: field.address }),
    result: v.variant('state', [
      v.object({ state: v.literal('reading') }),
      v.object({ state: v.literal('failed'), cause: text }),
      v.object({ state: v.literal('done'), device: clonedDevice }),
    ]),
  },
  /** Null where the radio keeps no bonds, or is away. */
  bonds: { params: nothing, result: v.nullable(v.object({ bonds: field.listOf(liveBond) })) },
  removeBond: { params: v.object({ address: field.address }), result: v.null() },
  /** Answers once the stored satellites are the gateway's radios. */
  reloadSatellites: { params: nothing, result: v.null() },
  /** These three are known only to a gateway whose status has `radios`. `by` is for the log of changes. */
  pins: { params: nothing, result: v.object({ pins: field.listOf(livePin) }) },
  pin: {
    params: v.object({ ...livePin.entries, by: v.optional(text) }),
    result: v.picklist(['done', 'unknownRadio', 'hidden', 'full']),
  },
  unpin: { params: v.object({ address: field.address, by: v.optional(text) }), result: v.boolean() },
};

export type Operation = keyof typeof OPERATIONS;
export type ParamsOf<Name extends Operation> = v.InferOutput<(typeof OPERATIONS)[Name]['params']>;
export type ResultOf<Name extends Operation> = v.InferOutput<(typeof OPERATIONS)[Name]['result']>;
export type Operations = { [Name in Operation]: (params: ParamsOf<Name>) => Promise<ResultOf<Name>> };

/** What is in running servers' memory and not in the store. They may be other processes. */
export interface Live {
  /** A command leaves this out, since it cannot tell whether its store is a gateway's or a hub's. */
  role?: 'gateway' | 'hub';
  /** For a command: the role of a server that is running on its store, if one says. */
  askRole?(): Promise<Live['role']>;
  /** Gives `undefined` if that gateway is offline. Rejects with `Offline` if there is no way to ask. */
  ask<Name extends Operation>(
    gatewayId: string,
    operation: Name,
    params: ParamsOf<Name>,
  ): Promise<ResultOf<Name> | undefined>;
  /** Writes the audit events that are waiting for their batch. */
  flushAudit(): Promise<void>;
}

/** Whether `ask` failed for want of a way to the gateway, which may well be online. */
export function isOutOfReach(error: unknown): error is AdminError {
  return error instanceof AdminError && error.reason === 'Offline';
}

const ASKED_AT_ONCE = 100;

/** Asks many gateways, but not all at the same time. */
export async function askEach<Gateway, Answer>(
  gateways: Gateway[],
  ask: (gateway: Gateway) => Promise<Answer>,
): Promise<Answer[]> {
  const answers: Answer[] = [];
  const waiting = gateways.entries();
  const work = async (): Promise<void> => {
    for (const [index, gateway] of waiting) answers[index] = await ask(gateway);
  };
  await Promise.all(gateways.slice(0, ASKED_AT_ONCE).map(work));
  return answers;
}
