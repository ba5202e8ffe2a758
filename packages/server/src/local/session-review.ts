import { isFromHub, type StoreAuthority } from '@gattway/accounts';
import type { Gateway, Logger } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';

const POLL_MS = 200;

/**
 * Carries changes in the store, whichever process made them, to live sessions. It reads one row
 * while there are sessions, and nothing while there are none. Each session's claims know the revision
 * they were made at, so one that was being admitted or renewed during a change is caught by the next poll.
 * Returns a function that stops it.
 */
export function startSessionReview(
  authority: StoreAuthority,
  gateway: Gateway,
  log: Logger,
): () => Promise<void> {
  let grantsRevision = -1;
  let isFailing = false;
  let polling: Promise<void> | undefined;

  async function review(): Promise<void> {
    const sessions = gateway.sessions().filter((session) => session.authority === authority);
    if (sessions.length === 0) return;
    const revisions = await authority.sync();
    const changes = await authority.review(
      sessions.map(({ claims }) => claims),
      revisions.latest,
    );
    for (const session of sessions) {
      const latest = changes.get(session.claims);
      if (latest instanceof GattwayError) session.end(latest);
      else if (latest) session.updateClaims(latest);
    }
    if (grantsRevision === revisions.grants) return;
    await gateway.reloadGrants((tenantId) => !isFromHub(tenantId));
    grantsRevision = revisions.grants;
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
