import type { IncomingMessage } from 'node:http';
import { parseOrigin } from '@gattway/accounts/notation';
import { isExtensionOrigin } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';

/** As much as an uplink carries. */
const MAX_LENGTH = 512;

/** All opaque origins look alike, so their pages would share their grants. */
export function originOf({ headers: { origin } }: IncomingMessage): string {
  if (!origin) return '';
  return parseBounded(origin) ?? 'null';
}

/** Throws unless a socket with this Origin header may say that it acts for `site`. */
export function checkSite(site: string, header: string): void {
  if (header !== '' && !isExtensionOrigin(header)) {
    throw new GattwayError('TokenOrigin', 'A page cannot state an origin. Only a browser extension can.');
  }
  if (!/^https?:/.test(site) || parseBounded(site) !== site) {
    throw new GattwayError(
      'TokenOrigin',
      'The stated origin must be http(s) and as a browser writes it, such as https://app.example.com.',
    );
  }
}

function parseBounded(text: string): string | undefined {
  return text.length <= MAX_LENGTH ? parseOrigin(text) : undefined;
}
