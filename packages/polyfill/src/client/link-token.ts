// The token of a `#gattway=` link: kept for the tab, replaced by a fresh link, and renewed if it is an app's.

const FRAGMENT_KEY = 'gattway=';
const STORAGE_KEY = 'gattway.token';
/** Well within the time that a token source has, so that the token at hand can still be tried. */
const RENEWAL_MS = 4000;

/** Gives the source of the latest link's token, which is empty without one. `onFresh` tells of a later link. */
export function followLinks(socketUrl: string, onFresh: () => void): () => Promise<string> {
  let token = '';
  let renewal: Promise<void> | undefined;

  function keep(latest: string): void {
    token = latest;
    try {
      if (token) sessionStorage.setItem(STORAGE_KEY, token);
      else token = sessionStorage.getItem(STORAGE_KEY) ?? '';
    } catch {
      // With storage blocked, the token lasts as long as the page.
    }
  }

  async function renew(): Promise<void> {
    const presented = token;
    try {
      const claims = atob((token.split('.')[1] ?? '').replace(/-/g, '+').replace(/_/g, '/'));
      if (!claims.includes('"renewal":{')) return;
      const response = await fetch(new URL('app-token', socketUrl.replace('ws', 'http')), {
        method: 'POST',
        headers: { authorization: `Bearer ${token}` },
        credentials: 'omit',
        // Under the page's own policy, some browsers would send "Origin: null".
        referrerPolicy: 'origin',
        signal: AbortSignal.timeout(RENEWAL_MS),
      });
      const answer = (await response.json()) as { token?: string };
      if (answer.token && token === presented) keep(answer.token);
    } catch {
      // The token at hand may still be good. If not, the gateway says why.
    }
  }

  async function source(): Promise<string> {
    await (renewal ??= renew().finally(() => (renewal = undefined)));
    return token;
  }

  function take(): boolean {
    const parts = location.hash.slice(1).split('&');
    const part = parts.find((each) => each.startsWith(FRAGMENT_KEY));
    if (!part) return false;
    const address = new URL(location.href);
    address.hash = parts.filter((each) => each !== part).join('&');
    history.replaceState(history.state, '', address);
    const fresh = new URLSearchParams(part).get('gattway');
    if (!fresh || fresh === token) return false;
    keep(fresh);
    // Only a renewed token can be renewed after a long pause.
    void renew();
    return true;
  }

  if (!take()) keep('');
  addEventListener('hashchange', () => take() && onFresh());
  return source;
}
