export * from './admin.ts';
export { signToken, type SignTokenOptions } from '@gattway/accounts';
export type { UplinkOptions } from '@gattway/hub';
export type { CommonOptions, Running } from './assembly.ts';
export { startHub, type Hub, type HubOptions } from './start-hub.ts';
export { startServer, type Server, type ServerOptions } from './start-server.ts';
export { Teardown } from './teardown.ts';
