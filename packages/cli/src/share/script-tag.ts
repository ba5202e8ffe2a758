export function isLoopback(url: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(url).hostname);
}

/** The tag for a page of one's own, which is taken to be as secure as the gateway. */
export function scriptTag(publicUrl: string, token: string): string {
  const attributes = [
    `src="${publicUrl}/gattway.js"`,
    // The script would otherwise look for the gateway at the root of its origin.
    new URL(publicUrl).pathname !== '/' && `data-gateway="${publicUrl}"`,
    `data-token="${token}"`,
    'data-mode="always"',
    publicUrl.startsWith('http:') && !isLoopback(publicUrl) && 'data-allow-insecure',
  ];
  return `<script ${attributes.filter(Boolean).join(' ')}></script>`;
}
