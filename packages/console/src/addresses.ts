export function isLoopback(url: string): boolean {
  return /^(localhost|.*\.localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(url).hostname);
}

/** Whether traffic to it crosses a network unencrypted. */
export function isInsecure(url: string): boolean {
  return url.startsWith('http:') && !isLoopback(url);
}
