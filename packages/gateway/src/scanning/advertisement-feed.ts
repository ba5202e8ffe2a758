import {
  GattwayError,
  LIMITS,
  weigh,
  isBlocklistedData,
  type AdvertisementData,
  type GatewayNotificationParams,
  type Params,
} from '@gattway/protocol';
import type { Advertisement, Unsubscribe } from '@gattway/radio/interface';
import { LRUCache } from 'lru-cache';
import type { Client } from '../client.ts';
import { notGranted, type GrantedDevices } from '../grants/granted-devices.ts';
import { lastingAddress } from '../grants/lasting-address.ts';
import { allowsDevice, forMatching, grantsService, identityOf } from '../grants/scope.ts';
import { IdTable, type FilterBudget } from '../id-table.ts';
import type { DeviceIdentity, Grant } from '../ports.ts';
import { matcherOf } from './filter-matcher.ts';
import type { SharedScan } from './shared-scan.ts';

/** A cache that is bounded by size takes memory only as it fills. */
function byDevice<Value extends object | string>(): LRUCache<string, Value> {
  return new LRUCache({ maxSize: LIMITS.devicesInRange, sizeCalculation: () => 1 });
}

interface Scan {
  /** Left out to report every device. */
  matches?: (data: AdvertisementData) => boolean;
  /** What the client was last sent of each device, unless the scan keeps repeats. */
  reported?: LRUCache<string, string>;
}

/** One session's scans and watched devices. */
export class AdvertisementFeed {
  readonly #client: Client;
  readonly #devices: GrantedDevices;
  readonly #sharedScan: SharedScan;
  readonly #scans: IdTable<number, Scan>;
  /** Device ids by lasting address. */
  readonly #watches = new IdTable<string, string>('watches', LIMITS.watchesPerSession);
  /** The devices that scans have reported, by address. Made on first use, as most sessions never scan. */
  #scanned: LRUCache<string, { id: string; device: DeviceIdentity }> | undefined;
  #stopListening: Unsubscribe | undefined;

  constructor(client: Client, devices: GrantedDevices, sharedScan: SharedScan, budget: FilterBudget) {
    this.#scans = new IdTable('scans', LIMITS.scansPerSession, budget);
    this.#client = client;
    this.#devices = devices;
    this.#sharedScan = sharedScan;
  }

  startScan(request: Params<'scan.start'>): void {
    this.#requireScanning();
    this.#scans.open(
      request.scan,
      () => ({
        matches: request.filters && matcherOf(request.filters),
        reported: request.keepRepeatedDevices ? undefined : byDevice(),
      }),
      weigh(request),
    );
    this.#listenIfNeeded();
  }

  stopScan(scan: number): void {
    this.#scans.delete(scan);
    this.#listenIfNeeded();
  }

  /** What was sent on a socket that then died may never have arrived. */
  reportAnew(): void {
    for (const { reported } of this.#scans.values()) reported?.clear();
  }

  /** What adopting a scanned device grants. */
  grantFor(id: string): Grant {
    this.#requireScanning();
    const device = this.#scanned?.find((scanned) => scanned.id === id)?.device;
    if (!device || !allowsDevice(this.#client.claims, device)) throw notGranted();
    return { device, companies: [] };
  }

  startWatch(id: string): void {
    const address = lastingAddress(this.#devices.require(id).device);
    if (!this.#watches.has(address)) this.#watches.open(address, () => id);
    this.#listenIfNeeded();
  }

  stopWatch(id: string): void {
    for (const [address, watched] of this.#watches) {
      if (watched === id) this.#watches.delete(address);
    }
    this.#listenIfNeeded();
  }

  /** Stops whatever the token or the grants no longer allow. */
  review(): void {
    for (const id of this.#watches.values()) {
      if (!this.#devices.find(id)) this.stopWatch(id);
    }
    if (this.#client.claims.scan) return;
    for (const scan of this.#scans.keys()) {
      this.stopScan(scan);
      this.#client.notify('scan.stopped', { scan });
    }
  }

  close(): void {
    this.#scans.clear();
    this.#watches.clear();
    this.#listenIfNeeded();
  }

  #requireScanning(): void {
    if (!this.#client.claims.scan)
      throw new GattwayError('TokenForbids', 'The token does not allow scanning.');
  }

  #listenIfNeeded(): void {
    if (this.#scans.size + this.#watches.size > 0) {
      this.#stopListening ??= this.#sharedScan.listen(this.#client.work, (summary, packet) => {
        this.#reportToWatch(packet);
        if (this.#scans.size > 0) this.#reportToScans(summary, packet);
      });
    } else {
      this.#stopListening?.();
      this.#stopListening = undefined;
    }
  }

  #reportToWatch(advertisement: Advertisement): void {
    const id = this.#watches.get(lastingAddress(advertisement));
    const grant = id && this.#devices.find(id);
    if (!grant) return;
    const event = this.#toEvent(id, advertisement, grant);
    event.manufacturerData = event.manufacturerData.filter(({ company }) =>
      grant.companies.includes(company),
    );
    this.#client.notifyIfKeepingUp('advertisement', event);
  }

  #reportToScans(summary: Advertisement, packet: Advertisement): void {
    const { claims } = this.#client;
    const device = identityOf(summary);
    if (!claims.scan || !allowsDevice(claims, device)) return;
    // A page that filters by data expects to find that data in the event.
    const data = forMatching(claims, { ...packet, name: summary.name, services: summary.services });
    const scans = [...this.#scans].filter(([, { matches }]) => matches?.(data) ?? true);
    if (scans.length === 0) return;

    this.#scanned ??= byDevice();
    const address = lastingAddress(device);
    const id = this.#scanned.get(address)?.id ?? this.#devices.idOf(device);
    this.#scanned.set(address, { id, device });
    const event = this.#toEvent(id, packet, { device, companies: [] });
    let content: string | undefined;
    for (const [scan, { reported }] of scans) {
      if (reported) content ??= JSON.stringify({ ...event, rssi: undefined });
      if (reported && reported.get(id) === content) continue;
      if (this.#client.notifyIfKeepingUp('advertisement', { ...event, scan })) reported?.set(id, content);
    }
  }

  #toEvent(
    id: string,
    advertisement: Advertisement,
    grant: Grant,
  ): GatewayNotificationParams<'advertisement'> {
    const { name, appearance, txPower, rssi, connectable } = advertisement;
    const isVisible = (service: string): boolean => grantsService(this.#client.claims, grant, service);
    return {
      device: id,
      name,
      services: advertisement.services.filter(isVisible),
      manufacturerData: advertisement.manufacturerData.filter((entry) => !isBlocklistedData(entry)),
      serviceData: advertisement.serviceData.filter(({ service }) => isVisible(service)),
      appearance,
      txPower,
      rssi,
      connectable,
    };
  }
}
