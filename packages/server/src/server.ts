import type { Socket } from 'node:net';
import { Gateway, type Logger, type Radio } from '@gattway/gateway';
import { RPC_PATH } from '@gattway/protocol';
import { createAdmin, type Admin } from './admin/admin.ts';
import { serveControlSocket } from './admin/control-socket.ts';
import { liveGateway } from './admin/live.ts';
import { Clients } from './clients.ts';
import { serveAdminApi } from './http/admin-api.ts';
import { ADMIN_ROUTES } from './http/admin-routes.ts';
import { createApp, listen, type TlsOptions } from './http/app.ts';
import { authenticateByKey, Guard } from './http/callers.ts';
import { CONSOLE_ROUTES } from './http/console-routes.ts';
import { serveMetrics } from './http/metrics.ts';
import { authenticateBySignIn, serveSignIn } from './http/sign-in.ts';
import { serveWebFiles } from './http/web-files.ts';
import { doorMetrics, gatewayMetrics } from './metrics.ts';
import { FrontDoor } from './sockets/front-door.ts';
import { DEFAULT_DOOR_LIMITS, type DoorLimits } from './limits.ts';
import { rpcEndpoint } from './sockets/rpc-endpoint.ts';
import { AuditLog } from './store/audit-log.ts';
import { defaultDataDir } from './store/data-directory.ts';
import { createGrantStore } from './store/grant-store.ts';
import { DEFAULT_RETENTION, startHousekeeping } from './store/housekeeping.ts';
import { openSqliteStore } from './store/sqlite.ts';
import { Teardown } from './teardown.ts';
import { StoreAuthority } from './tokens/authority.ts';
import { startSessionReview } from './tokens/session-review.ts';

export interface ServerOptions {
  /** Stays the caller's to close. */
  radio: Radio;
  /** By default `gattway` under the XDG data home. */
  dataDir?: string;
  /** By default 127.0.0.1. */
  host?: string;
  /** By default 8790. 0 picks a free one. */
  port?: number;
  /** The address used in links. By default the one listened on, or this machine's LAN address. */
  publicUrl?: string;
  tls?: TlsOptions;
  /** A directory of files to serve, `gattway.js` among them. */
  webRoot?: string;
  /** By default nothing is logged. */
  log?: Logger;
  /** How long a client session waits to be resumed. */
  graceMs?: number;
  maxSessions?: number;
  /** How far a client may fall behind before its session is ended. By default 8 MiB. */
  maxBacklogBytes?: number;
  /** Addresses or CIDR ranges of the proxies whose X-Forwarded-For is believed. */
  trustedProxies?: string[];
  /** Admits pages without an origin: file: URLs and sandboxed frames. They all share their grants. */
  allowNullOrigin?: boolean;
  /** By default 30 days. */
  auditRetentionMs?: number;
  limits?: Partial<DoorLimits>;
}

export interface Server {
  /** Where it listens, without a trailing slash. */
  url: string;
  publicUrl: string;
  admin: Admin;
  gateway: Gateway;
  /** Ends every session, and writes what is waiting. May be called more than once. */
  close(): Promise<void>;
}

const SILENT: Logger = { debug() {}, info() {}, warn() {}, error() {} };

/** Runs a gateway on a radio. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const teardown = new Teardown();
  try {
    return await assemble(options, teardown);
  } catch (error) {
    await teardown.run();
    throw error;
  }
}

async function assemble(options: ServerOptions, teardown: Teardown): Promise<Server> {
  const { radio, dataDir = defaultDataDir(), host = '127.0.0.1', port = 8790, tls, log = SILENT } = options;
  const {
    graceMs,
    maxSessions,
    maxBacklogBytes,
    allowNullOrigin = false,
    auditRetentionMs = DEFAULT_RETENTION.auditMs,
  } = options;
  const limits = { ...DEFAULT_DOOR_LIMITS, ...options.limits };
  const clients = new Clients(options.trustedProxies ?? [], limits.failuresPerMinute);

  const store = await openSqliteStore(dataDir);
  teardown.add(() => store.close());
  teardown.add(startHousekeeping(store, { ...DEFAULT_RETENTION, auditMs: auditRetentionMs }, log));
  const audit = new AuditLog(store, log);
  teardown.add(() => audit.close());
  const authority = new StoreAuthority(store, audit, log);

  const app = createApp(tls, log);
  teardown.add(() => app.close());
  const deviceIdKey = await store.deviceIdKey();
  const grants = createGrantStore(store);
  const gateway = new Gateway({ radio, grants, deviceIdKey, log, graceMs, maxSessions, maxBacklogBytes });
  const endpoints = new Map([[RPC_PATH, rpcEndpoint(authority, (admission) => gateway.admit(admission))]]);
  const door = new FrontDoor({ endpoints, authority, clients, limits, allowNullOrigin, log });
  teardown.add(async () => {
    // The gateway goes first, because it tells its clients why.
    door.stopAdmitting();
    await gateway.close();
    await door.close();
  });
  teardown.add(startSessionReview(authority, gateway, log));

  const live = liveGateway(gateway, audit);
  const admin = createAdmin(store, live, log);
  try {
    teardown.add(await serveControlSocket(dataDir, live));
  } catch (err) {
    log.warn({ err }, 'Cannot open the control socket, so commands will not see live sessions');
  }

  app.server.on('upgrade', (request, tcp, head) => door.upgrade(request, tcp as Socket, head));
  app.get('/healthz', async (_, reply) => {
    reply.header('access-control-allow-origin', '*');
    return { status: 'ok', radio: gateway.radioStatus.state };
  });
  const authenticate = authenticateBySignIn(admin.signIns, clients, authenticateByKey(admin.keys, clients));
  const guard = new Guard(authenticate, limits.apiRequestsPerMinute);
  serveAdminApi(app, admin, guard, [...ADMIN_ROUTES, ...CONSOLE_ROUTES]);
  serveSignIn(app, admin, guard, clients);
  serveMetrics(app, guard, () => [...gatewayMetrics(gateway), ...doorMetrics(door, audit)]);
  if (options.webRoot !== undefined) await serveWebFiles(app, options.webRoot);

  const { url, reachableUrl } = await listen(app, { host, port, tls });
  const publicUrl = options.publicUrl?.replace(/\/+$/, '') ?? reachableUrl;
  await admin.signIns
    .setPublicUrl(publicUrl)
    .catch((err: unknown) => log.warn({ err }, 'Cannot record the public URL'));
  return { url, publicUrl, admin, gateway, close: () => teardown.run() };
}
