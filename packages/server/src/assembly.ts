import type { Socket } from 'node:net';
import {
  createAdmin,
  AuditLog,
  defaultDataDir,
  DEFAULT_RETENTION,
  startHousekeeping,
  TokenUses,
  type Admin,
  type Live,
  type Store,
} from '@gattway/accounts';
import type { Admission, Authority, Logger } from '@gattway/gateway';
import { RPC_PATH } from '@gattway/protocol';
import { Clients } from './clients.ts';
import { serveControlSocket } from './control-socket.ts';
import { EventLoopDelay } from './event-loop-delay.ts';
import { GATT_IP_PATH, gattIpEndpoint } from './gatt-ip/endpoint.ts';
import { serveAdminApi } from './http/admin-api.ts';
import { ADMIN_ROUTES } from './http/admin-routes.ts';
import { serveAppRenewal } from './http/app-renewal.ts';
import { createApp, listen, renewTls, type TlsOptions } from './http/app.ts';
import { actorOf, authenticateByKey, Guard, loggingRefusals, type AdminFor } from './http/callers.ts';
import { CONSOLE_ROUTES } from './http/console-routes.ts';
import { DEFAULT_HOST, DEFAULT_PORT } from './http/listening.ts';
import { serveMetrics, type Metric } from './http/metrics.ts';
import { authenticateBySignIn, serveSignIn } from './http/sign-in.ts';
import { serveWebFiles } from './http/web-files.ts';
import { admissionLimits, type AdmissionLimits } from './limits.ts';
import { SILENT } from './log.ts';
import { eventLoopMetrics, socketMetrics, storeMetrics } from './metrics.ts';
import { storeProbe } from './readiness.ts';
import { rpcEndpoint } from './sockets/rpc-endpoint.ts';
import { SocketServer, type Endpoint } from './sockets/socket-server.ts';
import { Teardown } from './teardown.ts';

// A gateway and a hub are both assembled here, so a route or endpoint that is added here appears on both.

export interface CommonOptions {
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
  /** Addresses or CIDR ranges of the proxies whose X-Forwarded-For is believed. */
  trustedProxies?: string[];
  /** Admits pages without an origin: file: URLs and sandboxed frames. They all share their grants. */
  allowNullOrigin?: boolean;
  /** Also serves Blueapp's protocol, at `/gatt-ip`. */
  gattIp?: boolean;
  /** By default 30 days. */
  auditRetentionMs?: number;
  limits?: Partial<AdmissionLimits>;
}

export interface Running {
  /** Where it listens, without a trailing slash. */
  url: string;
  publicUrl: string;
  admin: Admin;
  /** Presents a renewed certificate to new connections. Throws, and keeps the old one, if it cannot be used. */
  renewTls(tls: TlsOptions): void;
  /** Ends every client session, and writes what is waiting. May be called more than once. */
  close(): Promise<void>;
}

/** What a core is built on. */
export interface CoreServices {
  store: Store;
  audit: AuditLog;
  tokenUses: TokenUses;
  log: Logger;
}

/** The part in which the two servers differ: a gateway serves clients itself, and a hub relays them. */
export interface Core {
  authority: Authority;
  /** Takes a client over, or refuses it and closes its socket. */
  admit(admission: Admission): Promise<void>;
  /** WebSocket endpoints beyond those that clients use, by path. */
  endpoints?: Map<string, Endpoint>;
  live: Live;
  health(): object;
  /** Why it cannot admit a client now, as a sentence for anyone to read. Nothing, if it can. */
  whyNotReady?(): string | undefined;
  metrics(): Metric[];
  /** Ends its client sessions, and tells the clients why. */
  close(): Promise<void>;
}

export async function startWith<Kind extends Core>(
  options: CommonOptions,
  openStore: (dataDir: string) => Promise<Store>,
  createCore: (services: CoreServices) => Promise<Kind>,
): Promise<Running & { core: Kind }> {
  const teardown = new Teardown();
  try {
    return await assemble(options, openStore, createCore, teardown);
  } catch (error) {
    await teardown.run();
    throw error;
  }
}

async function assemble<Kind extends Core>(
  options: CommonOptions,
  openStore: (dataDir: string) => Promise<Store>,
  createCore: (services: CoreServices) => Promise<Kind>,
  teardown: Teardown,
): Promise<Running & { core: Kind }> {
  const { dataDir = defaultDataDir(), host = DEFAULT_HOST, port = DEFAULT_PORT, tls, log = SILENT } = options;
  const { allowNullOrigin = false, auditRetentionMs = DEFAULT_RETENTION.auditMs } = options;
  const limits = admissionLimits(options.limits);
  const clients = new Clients(options.trustedProxies ?? [], limits.failuresPerMinute);

  const store = await openStore(dataDir);
  teardown.add(() => store.close());
  teardown.add(startHousekeeping(store, { ...DEFAULT_RETENTION, auditMs: auditRetentionMs }, log));
  const audit = new AuditLog(store, log);
  teardown.add(() => audit.close());
  const tokenUses = new TokenUses(store, log);
  teardown.add(() => tokenUses.close());

  const app = createApp(tls, log);
  teardown.add(() => app.close());
  const core = await createCore({ store, audit, tokenUses, log });
  const { authority, live } = core;
  const admit = (admission: Admission): Promise<void> => core.admit(admission);
  const endpoints = new Map(core.endpoints).set(RPC_PATH, rpcEndpoint(authority, admit));
  if (options.gattIp) endpoints.set(GATT_IP_PATH, gattIpEndpoint(authority, admit, log));
  const sockets = new SocketServer({ endpoints, authority, clients, limits, allowNullOrigin, log });
  teardown.add(async () => {
    // The core goes first, because it tells its clients why.
    sockets.stopAdmitting();
    await core.close();
    await sockets.close();
  });

  const admin = createAdmin(store, live, log);
  try {
    teardown.add(await serveControlSocket(dataDir, await store.id(), live));
  } catch (err) {
    log.warn({ err }, 'Cannot open the control socket, so commands will not see live sessions');
  }

  app.server.on('upgrade', (request, tcp, head) => sockets.upgrade(request, tcp as Socket, head));
  app.get('/healthz', async (_, reply) => {
    reply.header('access-control-allow-origin', '*');
    return { status: 'ok', ...core.health() };
  });
  const probeStore = storeProbe(store);
  app.get('/readyz', async (_, reply) => {
    const reason = core.whyNotReady?.() ?? (await probeStore());
    return reason ? reply.code(503).send({ status: 'unavailable', reason }) : { status: 'ok' };
  });
  const authenticate = authenticateBySignIn(admin.signIns, clients, authenticateByKey(admin.keys, clients));
  const guard = new Guard(loggingRefusals(authenticate, clients, log), limits.apiRequestsPerMinute);
  const adminFor: AdminFor = (caller) => createAdmin(store.actingAs(actorOf(caller)), live, log);
  serveAdminApi(app, adminFor, guard, [...ADMIN_ROUTES, ...CONSOLE_ROUTES]);
  serveSignIn(app, admin.signIns, adminFor, guard, clients);
  serveAppRenewal(app, admin.apps, guard, clients);
  const delay = new EventLoopDelay();
  teardown.add(async () => delay.stop());
  serveMetrics(app, guard, () => [
    ...core.metrics(),
    ...storeMetrics(store),
    ...eventLoopMetrics(delay),
    ...socketMetrics(sockets, audit),
  ]);
  if (options.webRoot !== undefined) await serveWebFiles(app, options.webRoot);

  const { url, reachableUrl } = await listen(app, { host, port, tls });
  const publicUrl = options.publicUrl?.replace(/\/+$/, '') ?? reachableUrl;
  await admin.signIns
    .setPublicUrl(publicUrl)
    .catch((err: unknown) => log.warn({ err }, 'Cannot record the public URL'));
  return {
    url,
    publicUrl,
    admin,
    core,
    renewTls: (renewed) => renewTls(app, renewed),
    close: () => teardown.run(),
  };
}
