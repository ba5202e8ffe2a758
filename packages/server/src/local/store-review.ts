import { isFromHub, type StoreAuthority } from '@gattway/accounts';
import type { Gateway, Logger, SessionHandle } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { Site } from './site.ts';

const POLL_MS = 200;
/** Counted in polls rather than in time, so that a process that was paused does not blame its store. */
const POLLS_TO_REFUSE = 10;
const POLLS_TO_END = 75;
/** A command tells the gateway of a deleted satellite, so polling for one only backs that up. */
const POLLS_PER_SITE_READ = 5;
const CANNOT_READ = 'The gateway cannot read its store, so it cannot learn of revocations.';

/**
 * Carries changes in the store, whichever process made them, to live sessions and to the site. It reads one row
 * while there are sessions or satellites, and nothing while there are none. Each session's claims know the revision
 * they were made at, so one that was being admitted or renewed during a change is caught by the next poll.
 * While the store cannot be read, it has new clients refused, and in the end it ends the sessions.
 */
export class StoreReview {
  readonly #authority: StoreAuthority;
  readonly #gateway: Gateway;
  readonly #site: Site;
  readonly #log: Logger;
  readonly #timer = setInterval(() => this.#tick(), POLL_MS).unref();
  #grantsRevision = -1;
  #polls = 0;
  #missedPolls = 0;
  #isFailing = false;
  #polling: Promise<void> | undefined;
  #reloading: Promise<void> | undefined;
  #reloadError: Error | undefined;

  constructor(authority: StoreAuthority, gateway: Gateway, site: Site, log: Logger) {
    this.#authority = authority;
    this.#gateway = gateway;
    this.#site = site;
    this.#log = log;
  }

  /** Why no client may be admitted now, if that is so. */
  get refusal(): GattwayError | undefined {
    return this.#isFailing ? new GattwayError('InternalError', CANNOT_READ) : undefined;
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#polling;
    await this.#reloading;
  }

  #sessions(): SessionHandle[] {
    return this.#gateway.sessions().filter((session) => session.authority === this.#authority);
  }

  #tick(): void {
    this.#missedPolls++;
    if (this.#missedPolls > POLLS_TO_REFUSE) this.#fail(new Error('The store does not answer.'));
    if (this.#missedPolls > POLLS_TO_END) {
      for (const session of this.#sessions()) session.end(new GattwayError('GatewayOffline', CANNOT_READ));
    }
    this.#polling ??= this.#review()
      .then(
        () => this.#succeed(),
        (err: unknown) => this.#fail(err),
      )
      .finally(() => (this.#polling = undefined));
  }

  #succeed(): void {
    if (this.#isFailing) this.#log.info({}, 'The store can be read again, and clients are admitted');
    this.#isFailing = false;
    this.#missedPolls = 0;
  }

  #fail(err: unknown): void {
    if (!this.#isFailing)
      this.#log.error({ err }, 'Cannot read changes from the store, so no client is admitted');
    this.#isFailing = true;
  }

  async #review(): Promise<void> {
    const sessions = this.#sessions();
    const isSiteDue = ++this.#polls % POLLS_PER_SITE_READ === 0 && this.#site.hasSatellites;
    if (sessions.length === 0 && !isSiteDue && !this.#isFailing) return;
    const revisions = await this.#authority.sync();
    this.#site.follow(revisions.latest);
    const changes = await this.#authority.review(
      sessions.map(({ claims }) => claims),
      revisions.latest,
    );
    for (const session of sessions) {
      const latest = changes.get(session.claims);
      if (latest instanceof GattwayError) session.end(latest);
      else if (latest) session.updateClaims(latest);
    }
    // An owner's grants may be waiting for a write, and the next revocation must not wait with them.
    if (this.#grantsRevision !== revisions.grants) this.#reloading ??= this.#reloadGrants(revisions.grants);
    if (this.#reloadError) throw this.#reloadError;
  }

  async #reloadGrants(revision: number): Promise<void> {
    try {
      await this.#gateway.reloadGrants((tenantId) => !isFromHub(tenantId));
      this.#grantsRevision = revision;
      this.#reloadError = undefined;
    } catch (error) {
      this.#reloadError = error as Error;
    }
    this.#reloading = undefined;
  }
}
