import { Gateway, type Radio } from '@gattway/gateway';
import { LOCAL_GATEWAY } from '../admin/live.ts';
import { gatewayMetrics } from '../metrics.ts';
import { startWith, type CommonOptions, type Core, type Foundation, type Running } from '../server.ts';
import { createBondStore } from '../store/bond-store.ts';
import { createGrantStore } from '../store/grant-store.ts';
import { openSqliteStore } from '../store/sqlite.ts';
import { StoreAuthority } from '../tokens/authority.ts';
import { startSessionReview } from '../tokens/session-review.ts';
import { AirWatch } from './air-watch.ts';
import { gatewayOperations, WHOLE_GATEWAY } from './operations.ts';

export interface ServerOptions extends CommonOptions {
  /** Stays the caller's to close. */
  radio: Radio;
  /** How long a client session waits to be resumed. */
  graceMs?: number;
  maxSessions?: number;
  /** How far a client may fall behind before its session is ended. By default 8 MiB. */
  maxBacklogBytes?: number;
}

export interface Server extends Running {
  gateway: Gateway;
}

/** Runs a gateway on a radio. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { core, ...running } = await startWith(options, openSqliteStore, (foundation) =>
    createCore(options, foundation),
  );
  return { ...running, gateway: core.gateway };
}

async function createCore(
  { radio, graceMs, maxSessions, maxBacklogBytes }: ServerOptions,
  { store, audit, log }: Foundation,
): Promise<Core & { gateway: Gateway }> {
  const authority = new StoreAuthority(store, audit, log);
  const deviceIdKey = await store.deviceIdKey();
  const grants = createGrantStore(store, LOCAL_GATEWAY);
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
  const stopReview = startSessionReview(authority, gateway, log);
  const air = new AirWatch(gateway);
  const operations = gatewayOperations(gateway, air, WHOLE_GATEWAY);
  return {
    gateway,
    authority,
    admit: (admission) => gateway.admit(admission),
    live: {
      role: 'gateway',
      ask: async (id, operation, params) =>
        id === LOCAL_GATEWAY ? operations[operation](params) : undefined,
      flushAudit: () => audit.flush(),
    },
    health: () => ({ radio: gateway.radioStatus.state }),
    metrics: () => gatewayMetrics(gateway),
    async close() {
      await stopReview();
      await gateway.close();
      air.stop();
    },
  };
}
