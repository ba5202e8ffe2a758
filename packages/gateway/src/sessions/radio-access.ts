import {
  GattwayError,
  LIMITS,
  isBlocklistedFilter,
  type ClientNotificationParams,
  type DeviceInfo,
  type Filter,
  type Params,
} from '@gattway/protocol';
import type { AfterReply, Client } from '../client.ts';
import { GrantedDevices, notGranted } from '../grants/granted-devices.ts';
import type { OwnerGrants } from '../grants/owner-grants.ts';
import { allowsDevice } from '../grants/scope.ts';
import { IdTable } from '../id-table.ts';
import { Connection } from '../links/connection.ts';
import type { LinkPool } from '../links/link-pool.ts';
import type { Grant } from '../ports.ts';
import { AdvertisementFeed } from '../scanning/advertisement-feed.ts';
import { Chooser, type ChooserContext } from '../scanning/chooser.ts';
import type { SharedScan } from '../scanning/shared-scan.ts';

/** Everything that one session has open on the radio: choosers, scans, watches and connections. */
export class RadioAccess {
  readonly devices: GrantedDevices;
  readonly feed: AdvertisementFeed;
  readonly #client: Client;
  readonly #ownerGrants: OwnerGrants;
  readonly #context: ChooserContext & { links: LinkPool };
  readonly #choosers = new IdTable<number, Chooser>('choosers', LIMITS.choosersPerSession);
  readonly #connections = new IdTable<number, Connection>('connections', LIMITS.connectionsPerSession);
  readonly #grantChanged = (id: string, before: Grant | undefined): void => {
    // The same user may have another session, whose token shows devices that this one's does not.
    const wasVisible = before && allowsDevice(this.#client.claims, before.device);
    if (wasVisible || this.devices.find(id)) this.review([id]);
  };

  constructor(client: Client, ownerGrants: OwnerGrants, sharedScan: SharedScan, links: LinkPool) {
    this.#client = client;
    this.#ownerGrants = ownerGrants;
    this.devices = new GrantedDevices(client, ownerGrants);
    this.feed = new AdvertisementFeed(client, this.devices, sharedScan);
    this.#context = { client, devices: this.devices, sharedScan, links };
    ownerGrants.listeners.add(this.#grantChanged);
  }

  get addresses(): string[] {
    return [...this.#connections.values()].map(({ address }) => address);
  }

  openChooser(request: Params<'chooser.open'>, afterReply: AfterReply): void {
    this.#checkFilters([...(request.filters ?? []), ...(request.exclusionFilters ?? [])]);
    this.#choosers.open(request.chooser, () => new Chooser(this.#context, request));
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

  startScan(request: Params<'scan.start'>): void {
    this.#checkFilters(request.filters ?? []);
    this.feed.startScan(request);
  }

  openConnection(id: number, deviceId: string): Connection {
    const client = this.#client;
    const grant = this.devices.require(deviceId);
    return this.#connections.open(id, () => {
      const link = this.#context.links.acquire(client.claims, grant.device);
      const named = (name: string): void => void this.devices.rename(deviceId, name);
      return new Connection({ id, client, grant, link, named, ended: () => this.#connections.delete(id) });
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

  /** Brings everything in line with the token and the grants, and tells the client of these devices. */
  review(deviceIds: string[]): void {
    for (const id of deviceIds) {
      const grant = this.devices.find(id);
      const connections = [...this.#connections.values()].filter(
        ({ address }) => this.devices.idOf(address) === id,
      );
      if (grant) {
        const changed = connections.filter((connection) => connection.review(grant));
        this.#client.notify('device.changed', this.devices.describe(id));
        for (const connection of changed) connection.discovered();
      } else {
        for (const connection of connections) connection.lost(notGranted());
        this.#client.notify('device.forgotten', { device: id });
      }
    }
    this.feed.review();
    for (const chooser of this.#choosers.values()) chooser.refresh();
  }

  tick(): void {
    for (const chooser of this.#choosers.values()) chooser.refresh();
    for (const connection of this.#connections.values()) connection.tick();
  }

  /** Accepted writes still go out, unless `cancelWrites` is set. */
  close(cause: GattwayError, cancelWrites: boolean): void {
    this.#ownerGrants.listeners.delete(this.#grantChanged);
    this.feed.close();
    for (const id of this.#choosers.keys()) this.closeChooser(id);
    for (const connection of this.#connections.values()) {
      if (cancelWrites) connection.lost(cause);
      else void connection.disconnect(cause);
    }
  }

  #checkFilters(filters: Filter[]): void {
    if (filters.some((filter) => isBlocklistedFilter(filter, this.#client.claims.exemptions))) {
      throw new GattwayError('Blocklisted', 'A filter names a blocklisted UUID or manufacturer data.');
    }
  }
}
