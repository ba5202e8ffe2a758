import {
  LOCAL_GATEWAY,
  createBondStore,
  createGrantStore,
  createKeyStore,
  GrantBacklog,
  openStore,
  StoreAuthority,
  isFromHub,
} from '@gattway/accounts';
import { Gateway, refuse, type GrantOwner, type GrantStore, type Radio } from '@gattway/gateway';
import { checkUplinkOptions, Uplink, type CheckedUplinkOptions, type UplinkOptions } from '@gattway/hub';
import { SATELLITE_PATH } from '@gattway/satellite/gateway';
import { startWith, type CommonOptions, type Core, type CoreServices, type Running } from './assembly.ts';
import { DeviceSurvey } from './local/device-survey.ts';
import { gatewayOperations, WHOLE_GATEWAY } from './local/operations.ts';
import { simulatedRadios } from './local/simulation.ts';
import { Site } from './local/site.ts';
import { StoreReview } from './local/store-review.ts';
import { adapterMetrics, gatewayMetrics, uplinkMetrics } from './metrics.ts';
import { satelliteEndpoint } from './sockets/satellite-endpoint.ts';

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
  const { core, ...running } = await startWith(options, openStore, (services) =>
    createCore(options, hub, services),
  );
  core.uplink?.start();
  return { ...running, gateway: core.gateway };
}

async function createCore(
  { radio, graceMs, maxSessions, maxBacklogBytes }: ServerOptions,
  hub: CheckedUplinkOptions | undefined,
  services: CoreServices,
): Promise<Core & { gateway: Gateway; uplink?: Uplink }> {
  const { store, audit, log } = services;
  const authority = new StoreAuthority(services);
  const deviceIdKey = await store.deviceIdKey();
  const localGrants = new GrantBacklog(createGrantStore(store, LOCAL_GATEWAY), log);
  const storeOf = ({ tenantId }: GrantOwner): GrantStore =>
    uplink && isFromHub(tenantId) ? uplink.grants : localGrants;
  const grants: GrantStore = {
    list: (owner) => storeOf(owner).list(owner),
    save: (owner, grant) => storeOf(owner).save(owner, grant),
    remove: (owner, address) => storeOf(owner).remove(owner, address),
  };
  const bonds = createBondStore(store);
  const releaseKeyStore = await radio.bonds?.ring?.keepIn(createKeyStore(store));
  const site = new Site(store, radio, log);
  await site.refresh().catch(async (error: unknown) => {
    // The radio stays the caller's, who may start another server on it.
    await site.close();
    await releaseKeyStore?.();
    throw error;
  });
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
  const survey = new DeviceSurvey(gateway);
  const parts = { radio, gateway, survey, site };
  const uplink: Uplink | undefined =
    hub &&
    new Uplink(hub, {
      gateway,
      operations: gatewayOperations(parts, { isHub: true, hasTenant: isFromHub, devices: hub.cap }),
      audit,
      log,
    });
  const review = new StoreReview(authority, gateway, site, log);
  const operations = gatewayOperations(parts, WHOLE_GATEWAY);
  return {
    gateway,
    uplink,
    authority,
    async admit(admission) {
      const { refusal } = review;
      if (refusal) refuse(admission.socket, admission.codec, admission.hello.id, refusal);
      else await gateway.admit(admission);
    },
    endpoints: site.satellites && new Map([[SATELLITE_PATH, satelliteEndpoint(site.satellites)]]),
    whyNotReady: () => review.refusal?.message,
    live: {
      role: 'gateway',
      ask: async (id, operation, params) =>
        id === LOCAL_GATEWAY ? operations[operation](params) : undefined,
      flushAudit: () => audit.flush(),
    },
    health: () => ({
      radio: gateway.radioStatus.state,
      uplink: uplink?.isOnline,
      simulated: simulatedRadios(radio),
    }),
    metrics: () => [
      ...gatewayMetrics(gateway),
      ...adapterMetrics(radio, gateway),
      ...(uplink ? uplinkMetrics(uplink) : []),
    ],
    async close() {
      site.satellites?.dropSilent();
      await review.stop();
      await gateway.close();
      await site.close();
      await releaseKeyStore?.();
      await uplink?.close();
      survey.stop();
    },
  };
}
