export interface Lifecycle {
  /** The network or the page is back, and the socket may have died unnoticed. */
  wake(): void;
  /** The page is going away. Its listeners may still write, but no further task will run. */
  hurry(): void;
  /** Nothing more will be written. */
  leave(): void;
}

/** What a client needs of its surroundings, where a page and a Node process differ. */
export interface Platform {
  openSocket(url: string, subprotocol: string): Promise<WebSocket>;
  /** Why a socket to this address may never have opened. A browser does not say. */
  explainRefusal?(url: URL): string | undefined;
  /** Reports until the signal aborts. */
  watch(lifecycle: Lifecycle, signal: AbortSignal): void;
}

export const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** Local Network Access, by the name of each permission. A status follows the user's later choices. */
const networkAccess = new Map<string, PermissionStatus>();

function permissionFor({ hostname }: URL): string {
  return LOOPBACK.test(hostname) ? 'loopback-network' : 'local-network';
}

async function followPermission(name: string): Promise<void> {
  // An insecure page is always told `denied`, even where it needs no permission.
  if (!isSecureContext || networkAccess.has(name)) return;
  networkAccess.set(name, await navigator.permissions.query({ name } as PermissionDescriptor));
}

export const webPlatform: Platform = {
  async openSocket(url, subprotocol) {
    // A browser that does not know the permission rejects.
    followPermission(permissionFor(new URL(url))).catch(() => undefined);
    return new WebSocket(url, subprotocol);
  },
  explainRefusal(url) {
    const causes = [];
    if (networkAccess.get(permissionFor(url))?.state === 'denied') {
      causes.push(
        "The browser denies this site access to the local network: allow it in the site's settings, beside the address.",
      );
    }
    if (url.protocol === 'ws:' && globalThis.location?.protocol === 'https:') {
      causes.push('Browsers block ws:// from an https page: give the gateway an https:// or wss:// address.');
    }
    return causes.join(' ');
  },
  watch(lifecycle, signal) {
    for (const type of ['online', 'pageshow', 'visibilitychange']) {
      addEventListener(type, () => lifecycle.wake(), { signal });
    }
    const hide = ({ persisted }: PageTransitionEvent): void => {
      lifecycle.hurry();
      // The browser closes the socket of a page that it destroys, after `unload`, and that ends the session.
      if (!persisted) return;
      // A listener that is added while capturing runs after all of the page's own.
      addEventListener(document.hidden ? 'pagehide' : 'visibilitychange', () => lifecycle.leave(), {
        signal,
      });
    };
    addEventListener('pagehide', hide, { capture: true, signal });
  },
};
