export * from './admin/index.ts';
export { startServer, type Server, type ServerOptions } from './local/start-server.ts';
export { Teardown } from './teardown.ts';
export { signToken, type SignTokenOptions } from './tokens/sign-token.ts';
