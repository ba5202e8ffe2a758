import { Gateway, type GrantOwner, type GrantStore, type Radio } from '@gattway/gateway';
import { LOCAL_GATEWAY } from '../../accounts/src/admin/live.ts';
import { gatewayMetrics, uplinkMetrics } from './metrics.ts';
import { startWith, type CommonOptions, type Core, type Foundation, type Running } from './assembly.ts';
import { createBondStore } from '../../accounts/src/store/bond-store.ts';
import { createGrantStore } from '../../accounts/src/store/grant-store.ts';
import { openSqliteStore } from '../../accounts/src/store/sqlite.ts';
import { StoreAuthority } from '../../accounts/src/tokens/authority.ts';
import { startSessionReview } from './local/session-review.ts';
import { isFromHub } from '../../accounts/src/tokens/hub-tenants.ts';
import { checkUplinkOptions, type CheckedUplinkOptions, type UplinkOptions } from '../../hub/src/uplink/options.ts';
import { Uplink } from '../../hub/src/uplink/uplink.ts';
import { AirWatch } from './local/device-survey.ts';
import { gatewayOperations, WHOLE_GATEWAY } from './local/operations.ts';

export interface ServerOptions extends CommonOptions {
  /** Stays the caller's to close. */
  radio: Radio;
  /** How long a client session waits to be resumed. */
  graceMs?: number;
  maxSessions?: number;
  /** How far a client may fall behind before its session is ended. By default 8 MiB. */
  maxBacklogBytes?: number;
  /** Also dials out to this hub, and serves its clients. */
  hub?: UplinkOptions;
}

export interface Server extends Running {
  gateway: Gateway;
}

/** Runs a gateway on a radio. */
export async function startServer(options: ServerOptions): Promise<Server> {
  if (typeof options.radio?.onStateChange !== 'function') {
    throw new TypeError('radio: Expected a radio. Open one with: await createRadio(nameOrSimulator)');
  }
  const hub = options.hub && checkUplinkOptions(options.hub);
  const { core, ...running } = await startWith(options, openSqliteStore, (foundation) =>
    createCore(options, hub, foundation),
  );
  core.uplink?.start();
  return { ...running, gateway: core.gateway };
}

async function createCore(
  { radio, graceMs, maxSessions, maxBacklogBytes }: ServerOptions,
  hub: CheckedUplinkOptions | undefined,
  { store, audit, log }: Foundation,
): Promise<Core & { gateway: Gateway; uplink?: Uplink }> {
  const authority = new StoreAuthority(store, audit, log);
  const deviceIdKey = await store.deviceIdKey();
  const localGrants = createGrantStore(store, LOCAL_GATEWAY);
  const storeOf = ({ tenantId }: GrantOwner): GrantStore =>
    uplink && isFromHub(tenantId) ? uplink.grants : localGrants;
  const grants: GrantStore = {
    list: (owner) => storeOf(owner).list(owner),
    save: (owner, grant) => storeOf(owner).save(owner, grant),
    remove: (owner, address) => storeOf(owner).remove(owner, address),
  };
  const bonds = createBondStore(store);
  const gateway = new Gateway({
    radio,
    grants,
    bonds,
    deviceIdKey,
    log,
    graceMs,
    maxSessions,
    maxBacklogBytes,
  });
  const air = new AirWatch(gateway);
  const uplink: Uplink | undefined = hub && new Uplink(hub, { gateway, air, audit, log });
  const stopReview = startSessionReview(authority, gateway, log);
  const operations = gatewayOperations(gateway, air, WHOLE_GATEWAY);
  return {
    gateway,
    uplink,
    authority,
    admit: (admission) => gateway.admit(admission),
    live: {
      role: 'gateway',
      ask: async (id, operation, params) =>
        id === LOCAL_GATEWAY ? operations[operation](params) : undefined,
      flushAudit: () => audit.flush(),
    },
    health: () => ({ radio: gateway.radioStatus.state, uplink: uplink?.isOnline }),
    metrics: () => [...gatewayMetrics(gateway), ...(uplink ? uplinkMetrics(uplink) : [])],
    async close() {
      await stopReview();
      await gateway.close();
      await uplink?.close();
      air.stop();
    },
  };
}
