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
    const isWrongType = token && typeof token !== 'string';
    const message = isWrongType
      ? "Gattway's token function must return a string."
      : 'No Gattway token was given.';
    throw new GattwayError('TokenMalformed', message);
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
    if (body.startsWith('<')) {
      throw new GattwayError('TokenMalformed', 'The token URL answered with a web page, not a token.');
    }
    const answer = /^[{"]/.test(body) ? (JSON.parse(body) as string | { token?: unknown }) : body;
    const token = typeof answer === 'string' ? answer : answer.token;
    if (token && typeof token === 'string') return token;
    throw new GattwayError(
      'TokenMalformed',
      'The token URL must answer with a token, or JSON with a "token".',
    );
  };
}

/** Early enough for a few retries, even in a background tab whose timers run once a minute. */
export function renewalDelay(expiresInMs: number): number {
  return Math.max(expiresInMs / 2, expiresInMs - 300_000, 250);
}
