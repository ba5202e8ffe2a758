// `gattway/server`
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import * as server from '@gattway/server';

export type { Logger, Radio } from '@gattway/gateway';
export { AdminError, signToken } from '@gattway/server';
export type {
  Admin,
  Hub,
  HubOptions,
  Server,
  ServerOptions,
  SignTokenOptions,
  UplinkOptions,
} from '@gattway/server';
export { createRadio, type RadioOptions } from './create-radio.ts';
export type { Satellite } from '@gattway/satellite';
export { startSatellite, type SatelliteOptions } from './create-satellite.ts';

/** Beside the built code. There is none when this runs from source. */
const WEB_ROOT = fileURLToPath(new URL('web', import.meta.url));

/** Runs a gateway on a radio, and serves `/gattway.js` and the pages. */
export function startServer(options: server.ServerOptions): Promise<server.Server> {
  return server.startServer(withWebRoot(options));
}

/** Runs a hub, or one node of it, which serves the same. */
export function startHub(options: server.HubOptions = {}): Promise<server.Hub> {
  return server.startHub(withWebRoot(options));
}

function withWebRoot<Options extends server.CommonOptions>(options: Options): Options {
  return { ...options, webRoot: options.webRoot ?? (existsSync(WEB_ROOT) ? WEB_ROOT : undefined) };
}
