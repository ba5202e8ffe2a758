import { LOOPBACK } from '@gattway/polyfill/platform';

export function isLoopback(hostname: string): boolean {
  return LOOPBACK.test(hostname) || hostname.endsWith('.localhost');
}

export function isSecureSite(origin: string): boolean {
  const [, scheme, hostname = ''] = /^(https?):\/\/(.+?)(:\d+)?$/.exec(origin) ?? [];
  return scheme === 'https' || (scheme === 'http' && isLoopback(hostname));
}
