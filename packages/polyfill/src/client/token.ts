import { GattwayError } from '@gattway/protocol';
import type { Settings } from './settings.ts';
import { after, type Timer } from './timers.ts';

/** Asks the source for a token. Throws a `GattwayError`. */
export async function obtainToken({ token: source, connectTimeoutMs }: Settings): Promise<string> {
  let timer: Timer;
  try {
    const token: unknown = await new Promise((resolve, reject) => {
      timer = after(connectTimeoutMs, () => reject(new Error('Its source did not answer in time.')));
      Promise.resolve(typeof source === 'string' ? source : source()).then(resolve, reject);
    });
    if (typeof token === 'string' && token.trim()) return token.trim();
    throw new GattwayError('TokenMalformed', 'No Gattway token was given.');
  } catch (error) {
    if (error instanceof GattwayError) throw error;
    const cause = error instanceof Error ? error.message : String(error);
    throw new GattwayError('GatewayOffline', `Could not get a Gattway token. ${cause}`);
  } finally {
    clearTimeout(timer);
  }
}

/** A source that fetches with the page's credentials. The answer is the token, or JSON with a `token`. */
export function tokenFromUrl(url: string): () => Promise<string> {
  return async () => {
    const response = await fetch(url, { credentials: 'include', cache: 'no-store' });
    if (!response.ok) {
      const message = `The token URL answered with status ${response.status}.`;
      const isRefusal = response.status === 401 || response.status === 403;
      throw isRefusal ? new GattwayError('TokenMalformed', message) : new Error(message);
    }
    const body = (await response.text()).trim();
    if (!/^[{"]/.test(body)) return body;
    const json = JSON.parse(body) as string | { token?: string };
    return typeof json === 'string' ? json : (json.token ?? '');
  };
}

/** Early enough for a few retries, even in a background tab whose timers run once a minute. */
export function renewalDelay(expiresInMs: number): number {
  return Math.max(expiresInMs / 2, expiresInMs - 300_000, 250);
}
