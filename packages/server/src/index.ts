export * from './admin.ts';
export { startHub, type Hub, type HubOptions } from './start-hub.ts';
export type { CommonOptions, Running } from './assembly.ts';
export type { UplinkOptions } from '../../hub/src/uplink/options.ts';
export { startServer, type Server, type ServerOptions } from './start-server.ts';
export { Teardown } from './teardown.ts';
export { signToken, type SignTokenOptions } from '../../accounts/src/tokens/sign-token.ts';
