import { readKey } from '@gattway/accounts/key-format';
import { unwrap } from '@gattway/accounts/secrets';
import {
  checkTarget,
  dial,
  NotServedError,
  probe,
  requestHealth,
  type Probe,
  type Service,
  type Target,
  type TargetOptions,
} from '@gattway/hub/dialling';
import { LIMITS } from '@gattway/protocol';
import type { WebSocket } from 'ws';
import { helloReply, SATELLITE_PATH, SATELLITE_SUBPROTOCOL, type Hello } from '../wire.ts';

const HEALTH_MS = 2000;
const GATEWAY: Service = {
  noun: 'gateway',
  connection: 'connection',
  key: "satellite's key",
  flag: '--satellite',
  path: SATELLITE_PATH,
  subprotocol: SATELLITE_SUBPROTOCOL,
  maxFrameBytes: LIMITS.frameBytes,
};

export interface GatewayAccess extends TargetOptions {
  /** From `gattway satellite add`. */
  key: string;
}

export interface CheckedAccess extends Target {
  key: string;
}

/** Throws if they cannot be right. Sends nothing. */
export function checkSatelliteOptions(options: GatewayAccess): CheckedAccess {
  const target = checkTarget(GATEWAY, options);
  const key = unwrap(String(options.key));
  if (readKey(key)?.kind !== 'satellite') {
    throw new Error(
      "That is not a satellite's key, which is one word of 85 characters that begins with gwr_. " +
        'On the gateway, run: gattway satellite add NAME',
    );
  }
  return { ...target, key };
}

/** A refusal is a `GattwayError`. The socket is paused. */
export async function dialGateway(
  gateway: CheckedAccess,
  hello: Omit<Hello, 'key'>,
  signal?: AbortSignal,
): Promise<{ socket: WebSocket; name: string }> {
  try {
    return await dial<{ name: string }>(gateway, { key: gateway.key, ...hello }, helloReply, signal);
  } catch (cause) {
    const advice = cause instanceof NotServedError && (await describeServer(gateway).catch(() => undefined));
    throw advice ? new Error(advice, { cause }) : cause;
  }
}

/** Throws if the options cannot be right. */
export function probeGateway(options: GatewayAccess): Probe {
  const gateway = checkSatelliteOptions(options);
  return probe(gateway, async () => {
    const { socket, name } = await dialGateway(gateway, { intent: 'check' });
    socket.terminate();
    return name;
  });
}

/** Every release says at /healthz what it is. */
async function describeServer(gateway: Target): Promise<string | undefined> {
  for await (const start of await requestHealth(gateway, AbortSignal.timeout(HEALTH_MS))) {
    const health = JSON.parse(String(start)) as { hub?: unknown; radio?: unknown };
    if (health.hub) return 'This is the address of a hub. A satellite dials the gateway itself.';
    return health.radio ? 'This gateway takes no satellites. Upgrade Gattway there.' : undefined;
  }
}
