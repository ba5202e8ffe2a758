import { isInsecure } from './addresses.ts';
import { site } from './site.ts';

/** The tag for pages of these origins. Where they are not known, they are taken to be as secure as this server. */
export function scriptTag(tokenAttribute: string, origins?: string[]): string {
  const url = site.publicUrl;
  const attributes = [
    `src="${url}/gattway.js"`,
    // The script would otherwise look for the gateway at the root of its origin.
    new URL(url).pathname !== '/' && `data-gateway="${url}"`,
    tokenAttribute,
    'data-mode="always"',
    (origins ?? [url]).some(isInsecure) && 'data-allow-insecure',
  ];
  return `<script ${attributes.filter(Boolean).join(' ')}></script>`;
}
