import { GattwayError } from '@gattway/protocol';
import type {
  Advertisement,
  BondRing,
  DeviceAddress,
  Link,
  LinkListener,
  PairingListener,
  Radio,
} from '@gattway/radio/interface';
import type { Claims } from '../claims.ts';
import { lastingAddress } from '../grants/lasting-address.ts';
import type { DeviceIdentity, Logger } from '../ports.ts';
import type { SharedScan } from '../scanning/shared-scan.ts';
import type { BondOwners } from './bond-owners.ts';
import { SharedLink } from './shared-link.ts';

/** Whom a link is for. */
type Owner = Pick<Claims, 'tenantId' | 'tenantName'> & { quotas: Pick<Claims['quotas'], 'links'> };

/** No tenant has this id or this name. */
const OPERATOR: Owner = { tenantId: '(operator)', tenantName: '(operator)', quotas: { links: Infinity } };

/** The radio's links, and which tenant has each. */
export class LinkPool {
  readonly #radio: Radio;
  readonly #sharedScan: SharedScan;
  readonly #bonds: BondOwners | undefined;
  readonly #log: Logger;
  /** A link stays until its teardown is confirmed, so a device may be here twice: closing, and anew. */
  readonly #links = new Set<SharedLink>();

  constructor(radio: Radio, sharedScan: SharedScan, bonds: BondOwners | undefined, log: Logger) {
    this.#log = log;
    this.#radio = radio;
    this.#sharedScan = sharedScan;
    this.#bonds = bonds;
  }

  get all(): ReadonlySet<SharedLink> {
    return this.#links;
  }

  /** The links that are held or awaited. */
  get held(): SharedLink[] {
    return [...this.#links].filter((link) => !link.isClosing);
  }

  get connected(): Advertisement[] {
    return this.held.filter((link) => link.isOpen).map((link) => link.advertisement);
  }

  find(address: string): SharedLink | undefined {
    return this.held.find(
      ({ advertisement: device }) => device.address === address || device.firstAddress === address,
    );
  }

  /** Lets a link go by the identity that its pairing has revealed. */
  reviewIdentities(ring: BondRing): void {
    for (const { advertisement } of this.#links) {
      Object.assign(advertisement, ring.byFirstAddress(lastingAddress(advertisement)));
    }
  }

  isBusyFor({ tenantId }: Claims, address: string): boolean {
    const link = this.find(address);
    return link !== undefined && link.tenantId !== tenantId;
  }

  async dropLostBond({ tenantId }: Claims, address: string): Promise<void> {
    await this.#bonds?.removeIfLost(address, tenantId);
  }

  /** The tenant's link to a device, begun if there is none. The caller must join it. */
  acquire(claims: Claims, device: DeviceIdentity): SharedLink {
    if (this.isBusyFor(claims, device.address)) {
      throw new GattwayError('DeviceBusy', 'The device is busy: another tenant is connected to it.');
    }
    return this.find(device.address) ?? this.#begin(claims, device);
  }

  /** A link that is shared with nobody and never pairs. The caller must close it. */
  acquireForOperator(device: DeviceIdentity): SharedLink {
    if (this.find(device.address)) {
      throw new GattwayError('DeviceBusy', 'It is in use. `gattway device links` shows who holds it.');
    }
    return this.#begin(OPERATOR, device, { isForbidden: true });
  }

  #begin(
    { tenantId, tenantName, quotas }: Owner,
    device: DeviceIdentity,
    pairing?: Pick<PairingListener, 'isForbidden'>,
  ): SharedLink {
    if (this.held.filter((link) => link.tenantId === tenantId).length >= quotas.links) {
      throw new GattwayError(
        'QuotaExceeded',
        `This tenant may be connected to ${quotas.links} devices at once. ` +
          'The operator can raise that with `gattway tenant update NAME --quota-links COUNT`.',
      );
    }
    const link = new SharedLink({
      tenantId,
      tenantName,
      bonds: this.#bonds,
      log: this.#log,
      advertisement: { ...this.#sharedScan.recall(device), rssi: undefined },
      named: this.#sharedScan.needsName(device) ? (name) => this.#sharedScan.rename(device, name) : undefined,
      connect: (listener, signal) =>
        this.#connect(
          device,
          { ...listener, pairing: listener.pairing && { ...listener.pairing, ...pairing } },
          signal,
        ),
    });
    this.#links.add(link);
    void link.closed.then(() => this.#links.delete(link));
    return link;
  }

  async #connect(
    { address, addressType }: DeviceAddress,
    listener: LinkListener,
    signal: AbortSignal,
  ): Promise<Link> {
    // Only links older than this one are waited for, so no two can wait for each other.
    const closing = [...this.#links].filter((link) => link.isClosing);
    const attemptAfter = async (links: SharedLink[]): Promise<Link> => {
      await Promise.all(links.map((link) => link.closed));
      signal.throwIfAborted();
      return this.#radio.connect({ address, addressType }, listener, signal);
    };
    try {
      return await attemptAfter(closing.filter((link) => link.advertisement.address === address));
    } catch (error) {
      // A page that disconnects one device and connects the next cannot wait for the teardown itself.
      const slotIsComing =
        error instanceof GattwayError && error.reason === 'NoFreeSlot' && closing.length > 0;
      if (!slotIsComing) throw error;
      return attemptAfter(closing);
    }
  }
}
