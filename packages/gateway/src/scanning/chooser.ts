import { GattwayError, matchesFilter, matchesFilterSet, type Params } from '@gattway/protocol';
import type { Advertisement, Unsubscribe } from '@gattway/radio/interface';
import type { Claims } from '../claims.ts';
import type { Client } from '../client.ts';
import type { GrantedDevices } from '../grants/granted-devices.ts';
import { allowsDevice, forMatching, identityOf } from '../grants/scope.ts';
import type { DeviceIdentity, Grant } from '../ports.ts';
import { RECENT_MS } from './advertiser.ts';
import type { SharedScan } from './shared-scan.ts';

const MAX_CANDIDATES = 256;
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
  /** By address. */
  readonly #candidates = new Map<string, Candidate>();
  /** By address. A grant keeps a name that was read from the device, even over a restart of the gateway. */
  readonly #grantedNames: Map<string, string | undefined>;
  readonly #stopListening: Unsubscribe;

  constructor(context: ChooserContext, request: Params<'chooser.open'>) {
    this.#context = context;
    this.#request = request;
    const granted = context.devices.ids().map((id) => context.devices.require(id).device);
    this.#grantedNames = new Map(granted.map(({ address, name }) => [address, name]));
    this.#stopListening = context.sharedScan.listen((summary) => this.#consider(summary));
  }

  close(): void {
    this.#stopListening();
  }

  /** Offers connected devices, which do not advertise, and withdraws those gone or no longer allowed. */
  refresh(): void {
    const { client, links } = this.#context;
    for (const advertisement of links.connected) this.#consider(advertisement);
    const now = performance.now();
    for (const candidate of this.#candidates.values()) {
      const stays = now - candidate.heardAt < RECENT_MS && allowsDevice(client.claims, candidate.device);
      if (!stays) this.#withdraw(candidate);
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
    const { address } = summary;
    let candidate = this.#candidates.get(address);
    if (!candidate && this.#candidates.size >= MAX_CANDIDATES) return;

    const advertisement = { ...summary, name: summary.name ?? this.#grantedNames.get(address) };
    const device = identityOf(advertisement);
    if (!allowsDevice(client.claims, device)) return;
    const data = forMatching(client.claims, advertisement);
    if (this.#request.exclusionFilters?.some((filter) => matchesFilter(data, filter))) {
      // A scan response can bring the name that excludes a device already offered.
      if (candidate) this.#withdraw(candidate);
      return;
    }
    if (!matchesFilterSet(data, { filters: this.#request.filters })) return;

    const heardAt = performance.now();
    candidate = Object.assign(candidate ?? { id: devices.idOf(address) }, { device, heardAt });
    this.#candidates.set(address, candidate);
    this.#show(candidate, advertisement.rssi);
  }

  #show(candidate: Candidate, rssi: number | undefined): void {
    const { client, links } = this.#context;
    const { id, device, shown, heardAt } = candidate;
    const gainedName = shown?.name === undefined && device.name !== undefined;
    if (shown && !gainedName && heardAt - shown.at < UPDATE_INTERVAL_MS) return;

    const { chooser } = this.#request;
    const { name } = device;
    const label = client.labelOf(device.address);
    const busy = links.isBusyFor(client.claims, device.address);
    candidate.shown = { name, label, busy, at: heardAt };
    if (!shown || shown.name !== name || shown.label !== label || shown.busy !== busy) {
      client.notify('chooser.device', { chooser, id, name, label, rssi, busy });
    } else if (rssi !== undefined) {
      client.notify('chooser.signal', { chooser, id, rssi });
    }
  }

  #withdraw({ id, device }: Candidate): void {
    this.#candidates.delete(device.address);
    this.#context.client.notify('chooser.gone', { chooser: this.#request.chooser, id });
  }
}
