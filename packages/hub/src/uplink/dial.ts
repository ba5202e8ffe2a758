import { VERSION } from '@gattway/accounts';
import type { WebSocket } from 'ws';
import { dial } from '../dialling/dial.ts';
import { joinReply } from '../relay/uplink-protocol.ts';
import type { CheckedUplinkOptions } from './options.ts';

export interface Joined {
  /** Paused, so that no packet arrives before its reader. */
  socket: WebSocket;
  name: string;
  leaseMs: number;
}

/** Connects and presents the key. A refusal is a `GattwayError`. Joining alone displaces no other uplink. */
export function dialHub(hub: CheckedUplinkOptions, signal?: AbortSignal): Promise<Joined> {
  return dial<Omit<Joined, 'socket'>>(hub, { key: hub.key, version: VERSION }, joinReply, signal);
}
