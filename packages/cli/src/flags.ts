// The parsed options of the commands that run a server. `commands/servers.ts` declares them.
import type { StoreFlags } from './admin-action.ts';

export interface HubFlags extends StoreFlags {
  host: string;
  port?: number;
  publicUrl?: string;
  tlsCert?: string;
  tlsKey?: string;
  gattIp?: boolean;
  trustedProxy?: string[];
  auditRetention?: number;
  logLevel: string;
}

export interface ServerFlags extends HubFlags {
  grace?: number;
  maxLinks?: number;
  maxSessions?: number;
  connectTimeout?: number;
  connectAirShare?: number;
  codedPhy?: boolean;
  legacyScan?: boolean;
  alwaysBond?: boolean;
  hciTrace?: string;
}

export interface UplinkFlags {
  hub?: string;
  hubKeyFile?: string;
  hubCa?: string;
  hubDevice?: string[];
  hubAllowInsecure?: boolean;
}

export const TUNNELS = ['cloudflare', 'tailscale'] as const;
export type TunnelName = (typeof TUNNELS)[number];

export interface ServeFlags extends ServerFlags, UplinkFlags {
  radio: string[];
  tunnel?: TunnelName;
}

export interface SatelliteFlags {
  satelliteKeyFile?: string;
  satelliteCa?: string;
  satelliteAllowInsecure?: boolean;
}

export interface DoctorFlags extends ServeFlags, SatelliteFlags {
  satellite?: string;
  json?: boolean;
}

export interface ShareFlags extends ServeFlags {
  device?: string[];
  ttl: number;
}
