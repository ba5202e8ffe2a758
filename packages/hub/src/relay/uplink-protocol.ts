import { gatewayVersion, OPERATIONS } from '@gattway/accounts';
import * as field from '@gattway/accounts/fields';
import { REQUEST_PARAMS } from '@gattway/protocol';
import * as v from 'valibot';
import { wireError } from './calls.ts';

// What a gateway and a hub say to each other. Neither trusts the other. docs/internals/hub.md explains it.

export const UPLINK_PATH = '/v1/uplink';
export const UPLINK_SUBPROTOCOL = 'gattway.uplink.v1';
/** The method that opens a client's stream. Every other stream is a call. */
export const CLIENT = 'client';
/** A gateway keeps well below this many calls at once. */
export const MAX_CALLS = 64;
export const AUDIT_BATCH = 100;

const text = (length: number) => v.pipe(v.string(), v.maxLength(length), v.excludes('\0'));
const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const origin = text(512);
const deviceName = v.optional(v.pipe(v.string(), v.maxLength(1024)));
const nothing = v.object({});

/** The first frame each way, in JSON. Packets follow. */
export const joinRequest = v.object({ key: text(256), version: gatewayVersion });
export const joinReply = v.union([
  v.object({ name: field.name, leaseMs: v.pipe(count, v.minValue(100), v.maxValue(300_000)) }),
  v.object({ error: wireError }),
]);

const claims = v.object({
  tenantId: field.id,
  tenantName: field.name,
  tokenId: field.id,
  keyId: field.id,
  subject: v.optional(field.text(256)),
  expiresAt: v.pipe(count, v.maxValue(1e14)),
  devices: field.listOf(field.listOf(field.ruleObject)),
  services: v.optional(field.listOf(field.uuid)),
  readOnly: v.boolean(),
  scan: v.boolean(),
  extension: v.optional(v.literal(true)),
  exemptions: field.listOf(field.uuid),
  quotas: v.object({ sessions: count, links: count, requestsPerSecond: count }),
});

/** Claims, and their signed source (`ticket`), by which the gateway asks any node whether they still hold. */
const signedClaims = v.object({ claims, ticket: v.string() });
export type SignedClaims = v.InferOutput<typeof signedClaims>;

const verdict = v.union([signedClaims, v.object({ error: wireError })]);
export type ClaimsUpdate = v.InferOutput<typeof verdict>;

export const clientOpening = v.object({
  warrant: signedClaims,
  origin,
  subprotocol: v.string(),
  hello: v.object({
    id: v.union([v.number(), v.string()]),
    params: v.omit(REQUEST_PARAMS['session.hello'], ['token']),
  }),
});
export type ClientOpening = v.InferOutput<typeof clientOpening>;

const auditEvent = v.object({
  /** With `writer`, keeps an event that is sent again from being stored twice. */
  sequence: v.pipe(count, v.maxValue(2 ** 40 - 1)),
  at: count,
  action: field.auditAction,
  tenantId: field.id,
  tokenId: field.id,
  subject: v.optional(field.text(256)),
  origin,
  session: field.id,
  address: field.address,
  deviceName,
  attribute: v.optional(field.uuid),
  count: v.optional(count),
  cause: v.optional(
    v.pipe(
      v.string(),
      v.transform((cause) => cause.slice(0, 512)),
    ),
  ),
});
export type ReportedEvent = v.InferOutput<typeof auditEvent>;

const owner = v.object({ tenantId: field.id, origin, user: field.text(300) });
const grant = v.object({
  device: v.object({
    address: field.address,
    addressType: v.picklist(['public', 'random']),
    name: deviceName,
    services: field.listOf(field.uuid),
    companies: field.listOf(count),
  }),
  services: v.optional(field.listOf(field.uuid)),
  companies: field.listOf(count),
});

const tickets = v.pipe(
  v.array(v.string()),
  v.check((list) => new Set(list).size === list.length, 'Expected each ticket once'),
);

/** What a gateway asks of its hub. */
export const HUB_CALLS = {
  /** Renews the lease. `tickets` are watched from now on, and if they are `all`, no others. */
  sync: {
    params: v.object({ tickets, all: v.boolean() }),
    result: v.object({
      /** For those of the tickets whose claims no longer hold, by index. */
      verdicts: v.array(v.tuple([count, verdict])),
      grantsRevision: count,
      now: count,
    }),
  },
  /** The gateway has caught up, and clients may be sent to it. */
  ready: { params: nothing, result: v.null() },
  verify: {
    params: v.object({ token: REQUEST_PARAMS['session.renew'].entries.token, origin }),
    result: signedClaims,
  },
  labels: {
    params: v.object({ addresses: field.listOf(field.address) }),
    result: field.listOf(v.object({ address: field.address, label: field.text(64) })),
  },
  /** Answered once the events are stored. */
  audit: {
    params: v.object({
      writer: field.id,
      events: v.pipe(v.array(auditEvent), v.maxLength(AUDIT_BATCH)),
      /** How many events the gateway has dropped since the last call that was answered. */
      dropped: v.optional(count),
    }),
    result: v.null(),
  },
  listGrants: { params: v.object({ owner }), result: v.array(grant) },
  saveGrant: { params: v.object({ owner, grant }), result: v.null() },
  removeGrant: { params: v.object({ owner, address: field.address }), result: v.null() },
};

/** What a hub asks of a gateway. */
export const GATEWAY_CALLS = {
  ...OPERATIONS,
  /** Something has changed that a `sync` would tell. */
  changed: { params: nothing, result: v.null() },
};

export type HubCall = keyof typeof HUB_CALLS;
export type HubParams<Name extends HubCall> = v.InferOutput<(typeof HUB_CALLS)[Name]['params']>;
export type HubResult<Name extends HubCall> = v.InferOutput<(typeof HUB_CALLS)[Name]['result']>;
export type CallHub = <Name extends HubCall>(
  method: Name,
  params: HubParams<Name>,
) => Promise<HubResult<Name>>;
