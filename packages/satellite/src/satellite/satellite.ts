import type { Logger } from '@gattway/gateway';
import { redial } from '@gattway/hub/dialling';
import { GattwayError } from '@gattway/protocol';
import { RelayedController, type RadioSource } from '@gattway/radio/relay';
import { MAX_PROBLEM_LENGTH } from '../wire.ts';
import { carry } from './connection.ts';
import { checkSatelliteOptions, dialGateway, type GatewayAccess } from './dial.ts';

const SILENT: Logger = { debug() {}, info() {}, warn() {}, error() {} };

export interface SatelliteOptions extends GatewayAccess {
  radio: RadioSource;
  /** By default nothing is logged. */
  log?: Logger;
  /** Called each time that it has joined, with its name at the gateway. */
  onJoined?(this: void, name: string): void;
  /** Between pings. After three without an answer, the gateway is lost. By default 2 s. */
  heartbeatMs?: number;
  /** The longest wait before it dials again. By default 5 s, and 30 s after a refusal. */
  maxRetryMs?: number;
}

export interface Satellite {
  readonly isJoined: boolean;
  /** Leaves, resets the controller and hands it back. May be called more than once. */
  close(): Promise<void>;
}

/**
 * Resolves when the controller has been reset, or rejects with what is missing. From then on it stays joined by
 * itself, through the loss of its gateway or its controller, until it is closed.
 */
export async function startSatellite(options: SatelliteOptions): Promise<Satellite> {
  const { log = SILENT, heartbeatMs = 2000, maxRetryMs } = options;
  for (const [name, ms = 1] of Object.entries({ heartbeatMs, maxRetryMs })) {
    if (!(ms >= 1 && ms <= 600_000)) throw new RangeError(`${name} must be from 1 to 600000, not ${ms}.`);
  }
  const gateway = checkSatelliteOptions(options);
  const controller = new RelayedController(options.radio, log);
  const stop = new AbortController();
  const { signal } = stop;
  let isJoined = false;
  let wasReplaced = false;

  async function join(onJoined: () => void): Promise<Error> {
    try {
      await controller.prepare(signal);
    } catch (error) {
      await report(error as Error);
      throw error;
    }
    // Two satellites with one key would otherwise take the place from each other for ever.
    const { socket, name } = await dialGateway(gateway, { intent: wasReplaced ? 'standby' : 'join' }, signal);
    const ended = carry(socket, controller, heartbeatMs, signal);
    isJoined = true;
    onJoined();
    log.info({ gateway: gateway.url.host, satellite: name }, 'Joined the gateway');
    queueMicrotask(() => options.onJoined?.(name));
    const cause = await ended;
    isJoined = false;
    wasReplaced = cause instanceof GattwayError && cause.reason === 'TokenMismatch';
    await controller.reset();
    return cause;
  }

  /** Lets the gateway's operator see why this radio is absent. */
  function report({ message }: Error): Promise<void> {
    const problem = message.slice(0, MAX_PROBLEM_LENGTH);
    return dialGateway(gateway, { intent: 'check', problem }, signal).then(
      ({ socket }) => socket.terminate(),
      () => undefined,
    );
  }

  await controller.prepare(signal).catch((error: unknown) => {
    controller.close();
    throw error;
  });
  const running = redial({
    join,
    onDown: (level, cause) =>
      log[level]({ gateway: gateway.url.host, cause }, 'The satellite is not joined, and will try again'),
    signal,
    maxWaitMs: maxRetryMs,
  }).finally(() => controller.close());
  return {
    get isJoined() {
      return isJoined;
    },
    close() {
      stop.abort();
      return running;
    },
  };
}
