export interface Lifecycle {
  /** The network or the page is back, and the socket may have died unnoticed. */
  wake(): void;
  /** The page or the process is going away. */
  leave(): void;
}

/** What a client needs of its surroundings, where a page and a Node process differ. */
export interface Platform {
  openSocket(url: string, subprotocol: string): Promise<WebSocket>;
  /** Reports until the signal aborts. */
  watch(lifecycle: Lifecycle, signal: AbortSignal): void;
}

export const webPlatform: Platform = {
  openSocket: async (url, subprotocol) => new WebSocket(url, subprotocol),
  watch(lifecycle, signal) {
    for (const type of ['online', 'pageshow', 'visibilitychange']) {
      addEventListener(type, () => lifecycle.wake(), { signal });
    }
    addEventListener('pagehide', () => lifecycle.leave(), { signal });
  },
};
