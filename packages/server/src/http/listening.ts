export const DEFAULT_HOST = '127.0.0.1';
export const DEFAULT_PORT = 8790;

/** For "localhost" fastify would open a second server, whose upgrades it does not always pass on. */
export function addressToBind(host: string): string {
  return host === 'localhost' ? DEFAULT_HOST : host.replace(/^\[(.*)\]$/, '$1');
}
