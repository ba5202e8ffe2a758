import {
  GattwayError,
  LIMITS,
  isBlocklistedFilter,
  weigh,
  type ClientNotificationParams,
  type DeviceInfo,
  type Filter,
  type Params,
} from '@gattway/protocol';
import type { Claims } from '../claims.ts';
import type { AfterReply, Client } from '../client.ts';
import { GrantedDevices, notGranted } from '../grants/granted-devices.ts';
import { lastingAddress } from '../grants/lasting-address.ts';
import type { OwnerGrants } from '../grants/owner-grants.ts';
import { allowsDevice, narrows, narrowsServices } from '../grants/scope.ts';
import { IdTable, type FilterBudget } from '../id-table.ts';
import { Connection } from '../links/connection.ts';
import type { LinkPool } from '../links/link-pool.ts';
import type { Grant } from '../ports.ts';
import { AdvertisementFeed } from '../scanning/advertisement-feed.ts';
import { Chooser, type ChooserContext } from '../scanning/chooser.ts';
import type { Job } from '../work-queue.ts';

interface Known {
  claims: Claims;
  /** Only those that have changed, by device id. */
  grants: Map<string, Grant | undefined>;
}

/** Everything that one session has open on the radio: choosers, scans, watches and connections. */
export class RadioAccess {
  readonly devices: GrantedDevices;
  readonly feed: AdvertisementFeed;
  readonly #client: Client;
  readonly #ownerGrants: OwnerGrants;
  readonly #context: ChooserContext & { links: LinkPool };
  readonly #choosers: IdTable<number, Chooser>;
  readonly #connections = new IdTable<number, Connection>('connections', LIMITS.connectionsPerSession);
  /** The claims and the grants as the client last heard of them, while they differ from the present ones. */
  #known: Known | undefined;
  #hasJob = false;
  readonly #grantChanged = (id: string, before: Grant | undefined): void => {
    const { grants } = this.#fallBehind(this.#client.claims);
    if (!grants.has(id)) grants.set(id, before);
    if (before && this.#connections.size > 0 && !this.devices.find(id))
      for (const connection of this.#connectionsTo(before)) connection.lost(notGranted());
    this.#catchUpSoon();
  };

  constructor(
    client: Client,
    ownerGrants: OwnerGrants,
    shared: Pick<ChooserContext, 'sharedScan' | 'allowance'> & { links: LinkPool; allowance: FilterBudget },
  ) {
    this.#client = client;
    this.#ownerGrants = ownerGrants;
    this.devices = new GrantedDevices(client, ownerGrants);
    this.feed = new AdvertisementFeed(client, this.devices, shared.sharedScan, shared.allowance);
    this.#choosers = new IdTable('choosers', LIMITS.choosersPerSession, shared.allowance);
    this.#context = { client, devices: this.devices, ...shared };
    ownerGrants.listeners.add(this.#grantChanged);
  }

  get addresses(): string[] {
    return [...this.#connections.values()].map(({ device }) => device.address);
  }

  openChooser(request: Params<'chooser.open'>, afterReply: AfterReply): void {
    this.#checkFilters([...(request.filters ?? []), ...(request.exclusionFilters ?? [])]);
    this.#choosers.open(request.chooser, () => new Chooser(this.#context, request), weigh(request));
    afterReply(() => this.#choosers.get(request.chooser)?.refresh());
  }

  choose(chooserId: number, deviceId: string): Promise<DeviceInfo> {
    const chooser = this.#choosers.get(chooserId);
    if (!chooser) throw new GattwayError('UnknownChooser', 'This session has no such chooser open.');
    const grant = chooser.grantFor(deviceId);
    this.closeChooser(chooserId);
    return this.devices.grant(grant);
  }

  closeChooser(id: number): void {
    this.#choosers.get(id)?.close();
    this.#choosers.delete(id);
  }

  /** This is also how a tenant agrees to pair anew with a device that has lost its key. */
  async forget(id: string): Promise<void> {
    const grant = this.devices.find(id);
    await this.devices.forget(id);
    if (grant) await this.#context.links.dropLostBond(this.#client.claims, grant.device.address);
  }

  startScan(request: Params<'scan.start'>): void {
    this.#checkFilters(request.filters ?? []);
    this.feed.startScan(request);
  }

  openConnection({ connection: id, device: deviceId, preview = false }: Params<'gatt.connect'>): Connection {
    const client = this.#client;
    const grant = this.devices.require(deviceId);
    return this.#connections.open(id, () => {
      const link = this.#context.links.acquire(client.claims, grant.device);
      const named = (name: string): void => void this.devices.rename(deviceId, name);
      const ended = (): void => void this.#connections.delete(id);
      return new Connection({ id, client, grant, link, acceptsPreview: preview, named, ended });
    });
  }

  connection(id: number): Connection {
    const connection = this.#connections.get(id);
    if (!connection) throw new GattwayError('UnknownConnection', 'This session has no such connection.');
    return connection;
  }

  /** False if the connection has ended, which its client will hear of if it has not yet. */
  command({ connection, attribute, value }: ClientNotificationParams<'gatt.command'>): boolean {
    this.#connections.get(connection)?.command(attribute, value);
    return this.#connections.has(connection);
  }

  async disconnect(id: number): Promise<void> {
    await this.#connections.get(id)?.disconnect(new GattwayError('Disconnected', 'The client disconnected.'));
  }

  /** A connection loses at once what the new claims take away. The rest may wait for the tenant's turn. */
  claimsChanged(previous: Claims): void {
    this.#fallBehind(previous);
    if (this.#connections.size > 0 && narrows(previous, this.#client.claims)) this.catchUp();
    else this.#catchUpSoon();
  }

  /** Brings everything in line with the token and the grants, and tells the client what has changed. */
  catchUp(): void {
    const known = this.#known;
    if (!known) return;
    this.#known = undefined;
    const { claims } = this.#client;
    const hasNewClaims = claims !== known.claims;
    const hasNewServices = narrowsServices(known.claims, claims) || narrowsServices(claims, known.claims);
    const grants = hasNewClaims ? new Map([...this.#ownerGrants.grants, ...known.grants]) : known.grants;
    for (const [id, before] of grants) {
      // The same user may have another session, whose token shows devices that this one's does not.
      const wasVisible = before && allowsDevice(known.claims, before.device);
      const grant = this.devices.find(id);
      if (grant) {
        if (known.grants.has(id) || (wasVisible && hasNewServices)) this.#announceChanged(id, grant);
      } else if (wasVisible) {
        for (const connection of this.#connectionsTo(before)) connection.lost(notGranted());
        this.#client.notify('device.forgotten', { device: id });
      }
    }
    this.feed.review();
    if (hasNewClaims) for (const chooser of this.#choosers.values()) chooser.withdrawForbidden();
  }

  tick(): void {
    if (this.#choosers.size > 0) this.#catchUpSoon();
    for (const connection of this.#connections.values()) connection.tick();
  }

  /** Accepted writes still go out, unless `cancelWrites` is set. */
  close(cause: GattwayError, cancelWrites: boolean): void {
    this.#ownerGrants.listeners.delete(this.#grantChanged);
    this.#known = undefined;
    this.feed.close();
    for (const id of this.#choosers.keys()) this.closeChooser(id);
    for (const connection of this.#connections.values()) {
      if (cancelWrites) connection.lost(cause);
      else void connection.disconnect(cause);
    }
  }

  #fallBehind(claims: Claims): Known {
    return (this.#known ??= { claims, grants: new Map() });
  }

  /** One change can reach thousands of sessions, so each deals with it in its tenant's turn. */
  #catchUpSoon(): void {
    if (this.#hasJob) return;
    this.#hasJob = true;
    this.#client.work.run(this.#upkeep());
  }

  *#upkeep(): Job {
    try {
      for (const id of [...this.#choosers.keys()]) {
        this.#choosers.get(id)?.refresh();
        yield;
      }
    } finally {
      this.#hasJob = false;
    }
    this.catchUp();
  }

  #announceChanged(id: string, grant: Grant): void {
    const changed = this.#connectionsTo(grant).filter((connection) => connection.review(grant));
    this.#client.notify('device.changed', this.devices.describe(id));
    for (const connection of changed) connection.requestTable();
  }

  #connectionsTo({ device }: Grant): Connection[] {
    return [...this.#connections.values()].filter(
      (it) => lastingAddress(it.device) === lastingAddress(device),
    );
  }

  #checkFilters(filters: Filter[]): void {
    if (filters.some((filter) => isBlocklistedFilter(filter, this.#client.claims.exemptions))) {
      throw new GattwayError('Blocklisted', 'A filter names a blocklisted UUID or manufacturer data.');
    }
  }
}
