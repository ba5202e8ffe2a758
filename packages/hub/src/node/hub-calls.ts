import { setTimeout as sleep } from 'node:timers/promises';
import {
  hashOf,
  auditRowOf,
  insertAuditRows,
  createGrantStore,
  type Store,
  type StoreAuthority,
} from '@gattway/accounts';
import { GattwayError } from '@gattway/protocol';
import type { Handlers } from '../relay/calls.ts';
import type { HUB_CALLS, ReportedEvent } from '../relay/uplink-protocol.ts';
import type { ClaimsSigner } from './claims-signer.ts';
import type { GatewayState } from './gateway-state.ts';
import { routeClaims } from './routing.ts';
import type { StorePoller } from './store-poller.ts';

/** An event from the future would stay on top of the log, and outlive its retention. */
const MAX_AHEAD_MS = 60_000;
/** This is about 400 services. A larger grant lasts only as long as its sessions. */
const MAX_GRANT_LENGTH = 16 * 1024;
const ROWS_PER_SECOND = 1000;

export interface HubServices {
  store: Store;
  authority: StoreAuthority;
  signer: ClaimsSigner;
  poller: StorePoller;
  /** A gateway says that it had to drop this many audit events. */
  auditDropped(this: void, gateway: string, count: number): void;
}

/** Answers one gateway, which may speak only of itself and of the tenants that are assigned to it. */
export function hubCalls(
  { store, authority, signer, poller, auditDropped }: HubServices,
  state: GatewayState,
  on: { synced(): void; ready(): void },
): Handlers<typeof HUB_CALLS> {
  const grants = createGrantStore(store, state.id);
  let writableAt = 0;

  /** One gateway must not keep the store from the others. */
  async function waitToWrite(rows: number): Promise<void> {
    const wait = writableAt - performance.now();
    writableAt = performance.now() + Math.max(0, wait) + (1000 * rows) / ROWS_PER_SECOND;
    if (wait > 0) await sleep(wait);
  }

  /** A tenant may have been assigned since the last poll. */
  async function learnOf(tenantIds: string[]): Promise<void> {
    if (!tenantIds.every((id) => state.tenants.has(id))) await poller.run();
  }

  async function checkTenant({ tenantId }: { tenantId: string }): Promise<void> {
    await learnOf([tenantId]);
    if (!state.tenants.has(tenantId)) throw notForThisGateway();
  }

  function rowsOf(writer: string, { sequence, ...reported }: ReportedEvent) {
    const tenantName = state.tenants.get(reported.tenantId);
    if (tenantName === undefined) return [];
    const at = reported.at > Date.now() + MAX_AHEAD_MS ? Date.now() : reported.at;
    const event = { ...reported, at, tenantName, gateway: state.name };
    return [auditRowOf(event, hashOf(state.id + writer), sequence)];
  }

  return {
    async sync({ tickets, all }) {
      const watched = await state.watch(tickets, all);
      // A change is checked again before it is sent, since its cause may have been undone.
      const isSettled = watched.every(({ revision, verdict }) => revision !== undefined && !verdict);
      if (!isSettled || state.revision === undefined || !poller.isFresh) await poller.run();
      on.synced();
      const verdicts = await state.verdictsFor(watched);
      return { verdicts, grantsRevision: state.grantsRevision, now: Date.now() };
    },
    async ready() {
      on.ready();
      return null;
    },
    async verify({ token, origin }) {
      const claims = await authority.verify(token, origin);
      const { gateway, signed } = await routeClaims({ store, authority, signer }, claims);
      if (gateway.id !== state.id) throw notForThisGateway();
      return signed;
    },
    async labels({ addresses }) {
      if (addresses.length === 0) return [];
      return store.db.selectFrom('labels').selectAll().where('address', 'in', addresses).execute();
    },
    async audit({ writer, events, dropped }) {
      await learnOf(events.map(({ tenantId }) => tenantId));
      await waitToWrite(events.length);
      await insertAuditRows(
        store.db,
        events.flatMap((event) => rowsOf(writer, event)),
      );
      if (dropped) auditDropped(state.name, dropped);
      return null;
    },
    async listGrants({ owner }) {
      await learnOf([owner.tenantId]);
      return state.tenants.has(owner.tenantId) ? grants.list(owner) : [];
    },
    async saveGrant({ owner, grant }) {
      await checkTenant(owner);
      if (JSON.stringify(grant).length > MAX_GRANT_LENGTH) {
        throw new GattwayError('LimitExceeded', 'The grant is too large for the hub to keep.');
      }
      await waitToWrite(1);
      await grants.save(owner, grant);
      return null;
    },
    async removeGrant({ owner, address }) {
      await checkTenant(owner);
      await grants.remove(owner, address);
      return null;
    },
  };
}

function notForThisGateway(): GattwayError {
  return new GattwayError('TokenGateway', 'The token is not for this gateway.');
}
