import { type Address, controllerAddress, parseAddress } from '../address.ts';
import { checkChoice, checkInteger, checkKeys } from '../checks.ts';
import { PLAIN, type ProfileName, PROFILES } from './profiles.ts';

export interface Pacing {
  /** The connection interval in milliseconds. Without it, the shortest that the host asks for. */
  interval?: number;
  /** Packets of `aclLength` bytes each way in one connection event. Default 6. */
  packetsPerEvent?: number;
}

export interface Air {
  /** The share of advertising events that do not reach a controller, from 0 to 1. Default 0. */
  loss?: number;
  /** Decides when each device advertises, and which events are lost. Default 1. */
  seed?: number;
}

export interface ControllerOptions {
  /** A real controller's features and buffers. Links are then paced by air time, unless `pacing` is given. */
  profile?: ProfileName;
  /** Under a profile, lets connection events last longer than the host asked for. */
  ignoreEventLength?: boolean;
  /** The controller's own public address. */
  address?: string;
  /** Default 8. */
  maxLinks?: number;
  /** Packets from the host that the controller can hold, over all links. Default 8, or the profile's. */
  aclBuffers?: number;
  /** The size of each, and of the fragments sent to the host. Default 27, or the profile's. */
  aclLength?: number;
  /** Moves data only at connection events, as a real link does. Default: as fast as possible. */
  pacing?: boolean | Pacing;
  /**
   * Devices are heard and connected only at their advertising events, inside the scan window.
   * Default: at once.
   */
  air?: boolean | Air;
  /** How many devices the filter accept list holds. Default 16. */
  acceptListSize?: number;
  /** Reports no LE buffers, so that the host must ask with Read Buffer Size. */
  sharedBuffers?: boolean;
  /** Opcodes to answer with Unknown HCI Command. */
  unsupportedCommands?: readonly number[];
  /** Loses a command sent without credit. By default it is recorded as a violation, but run. */
  dropExcessCommands?: boolean;
}

export interface Settings extends Required<
  Omit<ControllerOptions, 'address' | 'pacing' | 'air' | 'profile'>
> {
  version: number;
  leFeatures: bigint;
  pacedByAirTime: boolean;
  air: Required<Air> | undefined;
  address: Address;
  pacing: { interval: number | undefined; packetsPerEvent: number } | undefined;
}

export function resolveSettings(options: ControllerOptions, spareAddress = controllerAddress(1)): Settings {
  const { profile } = options;
  const { version, leFeatures, aclBuffers, aclLength } =
    profile === undefined ? PLAIN : PROFILES[checkChoice('profile', profile, Object.keys(PROFILES))];
  const settings = {
    ignoreEventLength: options.ignoreEventLength ?? false,
    address: parseAddress(options.address ?? spareAddress, 'public'),
    maxLinks: checkInteger('maxLinks', options.maxLinks ?? 8, 1, 1024),
    aclBuffers: checkInteger('aclBuffers', options.aclBuffers ?? aclBuffers, 1, 255),
    aclLength: checkInteger('aclLength', options.aclLength ?? aclLength, 27, 1021),
    pacing: options.pacing ? resolvePacing(options.pacing === true ? {} : options.pacing) : undefined,
    air: options.air ? resolveAir(options.air === true ? {} : options.air) : undefined,
    acceptListSize: checkInteger('acceptListSize', options.acceptListSize ?? 16, 1, 255),
    sharedBuffers: options.sharedBuffers ?? false,
    unsupportedCommands: options.unsupportedCommands ?? [],
    dropExcessCommands: options.dropExcessCommands ?? false,
  };
  checkKeys('The simulator', options, ['devices', 'profile', ...Object.keys(settings)]);
  const pacedByAirTime = profile !== undefined && options.pacing === undefined;
  return { ...settings, version, leFeatures, pacedByAirTime };
}

function resolveAir(air: Air): Required<Air> {
  checkKeys('air', air, ['loss', 'seed']);
  const { loss = 0, seed = 1 } = air;
  if (typeof loss !== 'number' || !(loss >= 0 && loss <= 1)) {
    throw new RangeError(`air.loss must be a number from 0 to 1, not ${loss}`);
  }
  return { loss, seed: checkInteger('air.seed', seed, 0, Number.MAX_SAFE_INTEGER) };
}

function resolvePacing(pacing: Pacing): Settings['pacing'] {
  checkKeys('pacing', pacing, ['interval', 'packetsPerEvent']);
  const { interval, packetsPerEvent = 6 } = pacing;
  if (interval !== undefined && !(interval >= 7.5 && interval <= 4000)) {
    throw new RangeError(`pacing.interval must be from 7.5 to 4000 ms, not ${interval}`);
  }
  return { interval, packetsPerEvent: checkInteger('pacing.packetsPerEvent', packetsPerEvent, 1, 255) };
}
