import type { Admission } from '../ports.ts';

/** Whether the client is an extension that acts for the site in `origin`. Only then does the welcome echo it. */
export function actsForSite({ claims, hello, origin }: Admission): boolean {
  return claims.extension === true && hello.params.origin === origin;
}

/** Such as `chrome-extension://ID` or `moz-extension://ID`. */
export function isExtensionOrigin(origin: string): boolean {
  return /^[a-z-]+-extension:\/\//.test(origin);
}
