import type { Logger, SessionHandle } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { StoreAuthority } from './authority.ts';

const POLL_MS = 200;

export interface Reviewed {
  sessions(): Pick<SessionHandle, 'authority' | 'claims' | 'updateClaims' | 'end'>[];
  reloadGrants(): Promise<void>;
}

/**
 * Carries changes in the store, whichever process made them, to live sessions. It reads one number
 * while there are sessions, and nothing while there are none. Each session's claims know the revision
 * they were made at, so one that was being admitted or renewed during a change is caught by the next poll.
 * Returns a function that stops it.
 */
export function startSessionReview(
  authority: StoreAuthority,
  target: Reviewed,
  log: Logger,
): () => Promise<void> {
  let grantsRevision = -1;
  let isFailing = false;
  let polling: Promise<void> | undefined;

  async function review(): Promise<void> {
    const sessions = target.sessions().filter((session) => session.authority === authority);
    if (sessions.length === 0) return;
    const revision = await authority.sync();
    for (const session of sessions) {
      const { claims } = session;
      if (authority.isCurrent(claims, revision)) continue;
      grantsRevision = -1;
      const latest = await authority.review(claims, revision);
      if (session.claims !== claims) continue;
      if (latest instanceof GattwayError) session.end(latest);
      else if (latest !== claims) session.updateClaims(latest);
    }
    if (grantsRevision === revision) return;
    await target.reloadGrants();
    grantsRevision = revision;
  }

  async function poll(): Promise<void> {
    try {
      await review();
      isFailing = false;
    } catch (err) {
      if (!isFailing) log.error({ err }, 'Cannot read changes from the store');
      isFailing = true;
    }
    polling = undefined;
  }

  const timer = setInterval(() => void (polling ??= poll()), POLL_MS).unref();
  return async () => {
    clearInterval(timer);
    await polling;
  };
}
