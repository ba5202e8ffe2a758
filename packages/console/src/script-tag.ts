import { isInsecure } from './addresses.ts';
import { site } from './site.ts';

const BLOCKED = 'Bluetooth did not load. A page on https needs its gateway on https too.';

/** The tag for pages of these origins. Where they are not known, they are taken to be as secure as this server. */
export function scriptTag(tokenAttribute: string, origins?: string[]): string {
  const url = site.publicUrl;
  const isMixed = url.startsWith('http:') && origins?.some((origin) => origin.startsWith('https:'));
  const attributes = [
    `src="${url}/gattway.js"`,
    // The script would otherwise look for the gateway at the root of its origin.
    new URL(url).pathname !== '/' && `data-gateway="${url}"`,
    tokenAttribute,
    'data-mode="always"',
    (origins ?? [url]).some(isInsecure) && 'data-allow-insecure',
    // A script that the browser blocks cannot say so itself.
    isMixed && `onerror="alert('${BLOCKED}')"`,
  ];
  return `<script ${attributes.filter(Boolean).join(' ')}></script>`;
}
