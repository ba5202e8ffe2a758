export * from './admin/index.ts';
export { startHub, type Hub, type HubOptions } from './hub/start-hub.ts';
export type { CommonOptions, Running } from './server.ts';
export type { UplinkOptions } from './uplink/options.ts';
export { startServer, type Server, type ServerOptions } from './local/start-server.ts';
export { Teardown } from './teardown.ts';
export { signToken, type SignTokenOptions } from './tokens/sign-token.ts';
