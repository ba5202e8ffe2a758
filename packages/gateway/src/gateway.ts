import { setTimeout as delay } from 'node:timers/promises';
import { GattwayError } from '@gattway/protocol';
import type { Advertisement, Radio, RadioStatus, Unsubscribe } from '@gattway/radio/interface';
import { explain } from './explain.ts';
import { GrantCache } from './grants/grant-cache.ts';
import { identityOf } from './grants/scope.ts';
import { BondOwners } from './links/bond-owners.ts';
import { inspect, type Inspection } from './links/inspection.ts';
import { LinkPool } from './links/link-pool.ts';
import type { Admission, BondStore, GrantStore, Logger, SessionHandle } from './ports.ts';
import { SharedScan } from './scanning/shared-scan.ts';
import { AuditTally } from './sessions/audit-tally.ts';
import { refuse, slowReader } from './sessions/channel.ts';
import { Session, type SessionContext } from './sessions/session.ts';
import { TenantUsage } from './sessions/tenant-usage.ts';
import { WorkQueue } from './work-queue.ts';

const TICK_MS = 250;
/** How long a stopping gateway lets accepted writes go out. */
const DRAIN_MS = 2000;
const MIB = 1024 * 1024;

export interface GatewayOptions {
  radio: Radio;
  grants: GrantStore;
  bonds: BondStore;
  /** The secret behind device ids. Changing it changes them all. */
  deviceIdKey: Uint8Array;
  log: Logger;
  /** How long a session waits to be resumed. */
  graceMs?: number;
  maxSessions?: number;
  /** How far one client may fall behind. All together may fall `BACKLOGS_IN_ALL` times as far. */
  maxBacklogBytes?: number;
}

const BACKLOGS_IN_ALL = 8;

/** Programs read this through `Server.gateway`, so the first three stay beside the advertisement that repeats them. */
export interface LinkSummary {
  address: string;
  firstAddress?: string;
  name?: string;
  tenantId: string;
  tenantName: string;
  /** Ids of the sessions that hold it. */
  sessions: string[];
  /** What it advertised before it was connected. */
  advertisement: Advertisement;
}

export interface GatewayStats {
  sessions: number;
  detachedSessions: number;
  /** Links held, awaited or being torn down. */
  links: number;
  /** Choosers, and sessions that scan or watch. */
  scanListeners: number;
  backlogBytes: number;
  resumes: number;
}

/** Serves client sessions from one radio. */
export class Gateway {
  /** Only on a radio that keeps bonds. */
  readonly bonds: BondOwners | undefined;
  readonly #radio: Radio;
  readonly #context: SessionContext;
  readonly #grants: GrantCache;
  readonly #maxSessions: number;
  readonly #sessions = new Map<string, Session>();
  readonly #usage = new Map<string, TenantUsage>();
  readonly #stopWatchingRadio: Unsubscribe;
  readonly #stopWatchingBonds: Unsubscribe | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #resumes = 0;
  #isClosed = false;

  constructor(options: GatewayOptions) {
    const { radio, grants, deviceIdKey, log } = options;
    const { graceMs = 30_000, maxSessions = 10_000, maxBacklogBytes = 8 * MIB } = options;
    const sharedScan = new SharedScan(radio, log);
    this.bonds = radio.bonds && new BondOwners(radio.bonds, options.bonds, log);
    const links = new LinkPool(radio, sharedScan, this.bonds, log);
    this.#radio = radio;
    this.#context = {
      sharedScan,
      links,
      audit: new AuditTally(),
      log,
      graceMs,
      maxBacklogBytes,
      radioState: () => radio.status.state,
    };
    const ring = radio.bonds?.ring;
    this.#grants = new GrantCache({ store: grants, deviceIdKey, ring, log });
    this.#stopWatchingBonds = ring?.onChange(() => {
      links.reviewIdentities(ring);
      this.#grants.reviewIdentities();
    });
    this.#maxSessions = maxSessions;
    this.#stopWatchingRadio = radio.onStateChange((state) => {
      if (state === 'ready') this.bonds?.review();
      for (const session of this.#sessions.values()) session.notify('radio.state', { state });
    });
  }

  get radioStatus(): RadioStatus {
    return this.#radio.status;
  }

  /** Starts or resumes a session and answers the hello, or refuses it and closes the socket. */
  async admit(admission: Admission): Promise<void> {
    const { socket, codec, hello } = admission;
    try {
      if (hello.params.resume) this.#resume(admission, hello.params.resume);
      else await this.#start(admission);
    } catch (error) {
      refuse(socket, codec, hello.id, explain(error, this.#context.log));
    }
  }

  sessions(): SessionHandle[] {
    return [...this.#sessions.values()];
  }

  links(): LinkSummary[] {
    return this.#context.links.held.map(({ advertisement, tenantId, tenantName, holders }) => ({
      address: advertisement.address,
      firstAddress: advertisement.firstAddress,
      name: advertisement.name,
      advertisement,
      tenantId,
      tenantName,
      sessions: [...new Set([...holders].map(({ sessionId }) => sessionId))],
    }));
  }

  /** Takes a device from whoever holds it. False if nobody does. */
  release(address: string): boolean {
    const link = this.#context.links.find(address);
    link?.close(new GattwayError('Disconnected', 'The operator released the device.'));
    return link !== undefined;
  }

  /** What the devices that are connected last advertised. */
  connectedDevices(): Advertisement[] {
    return this.#context.links.connected;
  }

  /** Reads a device's table and values for the operator, without pairing. Refuses a device that is held. */
  async inspect(device: Advertisement): Promise<Inspection> {
    if (this.#isClosed) throw stopping();
    return inspect(this.#context.links.acquireForOperator(identityOf(device)));
  }

  /** At each advertisement, all that its device has said lately, unfiltered. For the operator. */
  watchAir(listener: (advertisement: Advertisement) => void): Unsubscribe {
    return this.#context.sharedScan.listen(new WorkQueue(this.#context.log), listener);
  }

  /** Ends, on live sessions too, the grants that have been deleted from the store. */
  reloadGrants(hasTenant: (tenantId: string) => boolean = () => true): Promise<void> {
    return this.#grants.dropDeleted(hasTenant);
  }

  stats(): GatewayStats {
    const sessions = [...this.#sessions.values()];
    return {
      sessions: sessions.length,
      detachedSessions: sessions.filter((session) => !session.attached).length,
      links: this.#context.links.all.size,
      scanListeners: this.#context.sharedScan.listeners,
      backlogBytes: this.#backlogBytes(),
      resumes: this.#resumes,
    };
  }

  /** Ends every session and link. The radio stays open. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopWatchingRadio();
    clearInterval(this.#ticker);
    for (const session of this.#sessions.values()) session.close(stopping());
    const links = [...this.#context.links.all];
    const allClosed = Promise.all(links.map((link) => link.closed));
    await Promise.race([allClosed, delay(DRAIN_MS, undefined, { ref: false })]);
    for (const link of links) link.close(stopping());
    await allClosed;
    this.#context.audit.flush(0);
    this.#stopWatchingBonds?.();
    await this.bonds?.close();
  }

  async #start(admission: Admission): Promise<void> {
    const handle = await this.#grants.acquire(admission);
    try {
      const usage = this.#reserveSession(admission);
      const ended = (): void => {
        this.#sessions.delete(session.id);
        usage.sessions--;
        handle.release();
      };
      const session = new Session(this.#context, admission, {
        ownerGrants: handle.ownerGrants,
        usage,
        ended,
      });
      this.#sessions.set(session.id, session);
      this.#ticker ??= setInterval(() => this.#tick(), TICK_MS);
      session.attach(admission);
    } catch (error) {
      handle.release();
      throw error;
    }
  }

  #reserveSession({ claims: { tenantId, quotas } }: Admission): TenantUsage {
    if (this.#isClosed) throw stopping();
    const usage = this.#usage.get(tenantId) ?? new TenantUsage(this.#context.log);
    if (usage.sessions >= quotas.sessions) {
      throw new GattwayError(
        'QuotaExceeded',
        `This tenant may have ${quotas.sessions} client sessions at once.`,
      );
    }
    if (this.#sessions.size >= this.#maxSessions) {
      throw new GattwayError('LimitExceeded', 'The gateway has as many client sessions as it can take.');
    }
    this.#usage.set(tenantId, usage);
    usage.sessions++;
    return usage;
  }

  #resume(admission: Admission, resume: { session: string; secret: string; received: number }): void {
    const session = this.#sessions.get(resume.session);
    if (!session?.belongsTo(admission, resume.secret)) {
      throw new GattwayError('SessionLost', 'There is no such session to resume.');
    }
    session.resume(admission, resume.received);
    this.#resumes++;
  }

  #tick(): void {
    for (const session of this.#sessions.values()) {
      try {
        session.tick();
      } catch (error) {
        session.end(session.explain(error));
      }
    }
    this.#shedSlowest();
    for (const [tenantId, usage] of this.#usage) {
      if (usage.isSpent) this.#usage.delete(tenantId);
    }
    this.#context.audit.flush();
    if (this.#usage.size > 0 || !this.#context.audit.isEmpty) return;
    clearInterval(this.#ticker);
    this.#ticker = undefined;
  }

  #backlogBytes(): number {
    let bytes = 0;
    for (const session of this.#sessions.values()) bytes += session.backlogBytes;
    return bytes;
  }

  /** Many slow readers, each within its own limit, must not exhaust a small machine between them. */
  #shedSlowest(): void {
    let excess = this.#backlogBytes() - BACKLOGS_IN_ALL * this.#context.maxBacklogBytes;
    if (excess <= 0) return;
    for (const session of [...this.#sessions.values()].sort((a, b) => b.backlogBytes - a.backlogBytes)) {
      excess -= session.backlogBytes;
      session.close(slowReader());
      if (excess <= 0) return;
    }
  }
}

function stopping(): GattwayError {
  return new GattwayError('GatewayStopping', 'The gateway is stopping.');
}
