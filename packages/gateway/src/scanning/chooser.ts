import { GattwayError, LIMITS, type AdvertisementData, type Params } from '@gattway/protocol';
import type { Advertisement, Unsubscribe } from '@gattway/radio/interface';
import type { Claims } from '../claims.ts';
import type { Client } from '../client.ts';
import type { GrantedDevices } from '../grants/granted-devices.ts';
import { lastingAddress } from '../grants/lasting-address.ts';
import { allowsDevice, forMatching, identityOf } from '../grants/scope.ts';
import type { DeviceIdentity, Grant } from '../ports.ts';
import { RECENT_MS } from './advertiser.ts';
import { matcherOf } from './filter-matcher.ts';
import type { SharedScan } from './shared-scan.ts';

/** Every chooser may offer this many devices. */
const ASSURED_CANDIDATES = 256;
/** How many more all the choosers of a tenant may offer together. */
export const TENANT_CANDIDATES = 65_536;
const UPDATE_INTERVAL_MS = 500;

interface Candidate {
  id: string;
  device: DeviceIdentity;
  heardAt: number;
  /** What the client was last told, and when. */
  shown?: { name?: string; label?: string; busy: boolean; at: number };
}

export interface ChooserContext {
  client: Client;
  devices: GrantedDevices;
  sharedScan: SharedScan;
  links: HeldDevices;
  /** What the tenant has left of `TENANT_CANDIDATES`. */
  allowance: { candidates: number };
}

/** What a chooser needs to know of the devices that clients hold. */
export interface HeldDevices {
  /** What each connected device last advertised. */
  readonly connected: Advertisement[];
  isBusyFor(claims: Claims, address: string): boolean;
}

/** One open `requestDevice()`: tells the client of the devices that it may choose from. */
export class Chooser {
  readonly #context: ChooserContext;
  readonly #request: Params<'chooser.open'>;
  /** By lasting address. */
  readonly #candidates = new Map<string, Candidate>();
  /** Likewise. A grant keeps a name that was read from the device, even over a restart of the gateway. */
  readonly #grantedNames: Map<string, string | undefined>;
  readonly #isWanted: (data: AdvertisementData) => boolean;
  readonly #isExcluded: (data: AdvertisementData) => boolean;
  readonly #stopListening: Unsubscribe;
  /** When a device was last left out for want of room. */
  #leftOutAt: number | undefined;

  constructor(context: ChooserContext, request: Params<'chooser.open'>) {
    this.#context = context;
    this.#request = request;
    const granted = context.devices.ids().map((id) => context.devices.require(id).device);
    this.#grantedNames = new Map(granted.map((device) => [lastingAddress(device), device.name]));
    this.#isWanted = request.filters ? matcherOf(request.filters) : () => true;
    this.#isExcluded = matcherOf(request.exclusionFilters ?? []);
    this.#stopListening = context.sharedScan.listen(context.client.work, (summary) =>
      this.#consider(summary),
    );
  }

  close(): void {
    this.#stopListening();
    this.#context.allowance.candidates += Math.max(0, this.#candidates.size - ASSURED_CANDIDATES);
    this.#candidates.clear();
  }

  /** Offers connected devices, which do not advertise, and withdraws those that have gone. */
  refresh(): void {
    for (const advertisement of this.#context.links.connected) this.#consider(advertisement);
    const now = performance.now();
    for (const candidate of this.#candidates.values()) {
      if (now - candidate.heardAt >= RECENT_MS) this.#withdraw(candidate);
    }
    if (this.#leftOutAt === undefined || now - this.#leftOutAt < RECENT_MS) return;
    this.#leftOutAt = undefined;
    this.#context.client.notify('chooser.full', { chooser: this.#request.chooser, full: false });
  }

  withdrawForbidden(): void {
    for (const candidate of this.#candidates.values()) {
      if (!allowsDevice(this.#context.client.claims, candidate.device)) this.#withdraw(candidate);
    }
  }

  /** What choosing this candidate grants. */
  grantFor(id: string): Grant {
    const candidate = [...this.#candidates.values()].find((other) => other.id === id);
    if (!candidate) throw new GattwayError('UnknownCandidate', 'This chooser does not offer that device.');
    const { filters = [], optionalServices = [], optionalManufacturerData = [], allServices } = this.#request;
    const services = [...filters.flatMap((filter) => filter.services ?? []), ...optionalServices];
    return {
      device: candidate.device,
      services: allServices ? undefined : services,
      companies: optionalManufacturerData,
    };
  }

  #consider(summary: Advertisement): void {
    const { client, devices } = this.#context;
    const address = lastingAddress(summary);
    let candidate = this.#candidates.get(address);

    const advertisement = { ...summary, name: summary.name ?? this.#grantedNames.get(address) };
    const device = identityOf(advertisement);
    if (!allowsDevice(client.claims, device)) return;
    const data = forMatching(client.claims, advertisement);
    if (this.#isExcluded(data)) {
      // A scan response can bring the name that excludes a device already offered.
      if (candidate) this.#withdraw(candidate);
      return;
    }
    if (!this.#isWanted(data)) return;
    if (!candidate && !this.#takeRoom()) return this.#leaveOut();

    const heardAt = performance.now();
    candidate = Object.assign(candidate ?? { id: devices.idOf(device) }, { device, heardAt });
    this.#candidates.set(address, candidate);
    this.#show(candidate, advertisement.rssi);
  }

  #takeRoom(): boolean {
    const { allowance } = this.#context;
    const { size } = this.#candidates;
    if (size < ASSURED_CANDIDATES) return true;
    if (size >= LIMITS.devicesInRange || allowance.candidates === 0) return false;
    allowance.candidates--;
    return true;
  }

  #leaveOut(): void {
    if (this.#leftOutAt === undefined)
      this.#context.client.notify('chooser.full', { chooser: this.#request.chooser, full: true });
    this.#leftOutAt = performance.now();
  }

  #show(candidate: Candidate, rssi: number | undefined): void {
    const { client, links } = this.#context;
    const { id, device, shown, heardAt } = candidate;
    const gainedName = shown?.name === undefined && device.name !== undefined;
    if (shown && !gainedName && heardAt - shown.at < UPDATE_INTERVAL_MS) return;

    const { chooser } = this.#request;
    const { name } = device;
    const label = client.labelOf(device.address) ?? client.labelOf(lastingAddress(device));
    const busy = links.isBusyFor(client.claims, device.address);
    candidate.shown = { name, label, busy, at: heardAt };
    if (!shown || shown.name !== name || shown.label !== label || shown.busy !== busy) {
      const known = this.#grantedNames.has(device.address) || undefined;
      client.notify('chooser.device', { chooser, id, name, label, rssi, busy, known });
    } else if (rssi !== undefined) {
      client.notifyIfKeepingUp('chooser.signal', { chooser, id, rssi });
    }
  }

  #withdraw({ id, device }: Candidate): void {
    if (this.#candidates.size > ASSURED_CANDIDATES) this.#context.allowance.candidates++;
    this.#candidates.delete(lastingAddress(device));
    this.#context.client.notify('chooser.gone', { chooser: this.#request.chooser, id });
  }
}
