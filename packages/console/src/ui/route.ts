// The address names a screen and its parameters: #/explorer?tenant=acme&device=AA:BB:CC:DD:EE:FF
type Parameters = Record<string, string | undefined>;

export function currentRoute(): { page: string; params: URLSearchParams } {
  const [, page = '', query] = /^#\/([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { page, params: new URLSearchParams(query) };
}

/** Each navigation makes its screen afresh, so a screen may read this once. */
export function param(name: string): string | undefined {
  return currentRoute().params.get(name) || undefined;
}

/** Empty parameters are left out. */
export function href(page: string, params: Parameters = {}): string {
  const given = Object.entries(params).flatMap(([name, value]) => (value ? [[name, value]] : []));
  const query = new URLSearchParams(given).toString().replaceAll('%3A', ':');
  return `#/${page}${query && `?${query}`}`;
}

/** Keeps a screen's state in the address, for reloads and for going back. It is no navigation. */
export function replaceParams(params: Parameters): void {
  history.replaceState(null, '', href(currentRoute().page, params));
}
