import { canonicalUuid } from '@gattway/protocol';
import type { Daemon } from './daemon.ts';
import type { Device } from './objects.ts';

const MAX_DEVICES = 16;
const KEEP_MS = 300_000;
const GENERIC_ATTRIBUTE = canonicalUuid(0x1801);

/**
 * The unbonded devices whose attributes BlueZ is left to remember between links. BlueZ may believe a table that new
 * firmware has outdated, so a device is kept only with the Database Hash by which the next link can tell.
 */
export class KeptDevices {
  readonly #daemon: Daemon;
  readonly #mayKeep: () => boolean;
  /** By path, oldest first. */
  readonly #kept = new Map<string, { hash: string; timer: NodeJS.Timeout }>();

  constructor(daemon: Daemon, mayKeep: () => boolean) {
    this.#daemon = daemon;
    this.#mayKeep = mayKeep;
  }

  /** Called when a link has ended. Without a `hash`, the device is removed. */
  async putAway(path: string, hash: string | undefined): Promise<void> {
    if (!hash || !this.#mayKeep()) return this.remove(path);
    this.#kept.set(path, { hash, timer: setTimeout(() => void this.remove(path), KEEP_MS).unref() });
    const [oldest] = this.#kept.keys();
    if (oldest && this.#kept.size > MAX_DEVICES) await this.remove(oldest);
  }

  /** The hash that a device was kept with. It is the caller's from now on. */
  take(path: string): string | undefined {
    const kept = this.#kept.get(path);
    this.#kept.delete(path);
    clearTimeout(kept?.timer);
    return kept?.hash;
  }

  /** Whether BlueZ has attributes that nothing vouches for, as after a gateway was killed. */
  isDoubtful(path: string, device: Device): boolean {
    const hasTable = device.UUIDs?.includes(GENERIC_ATTRIBUTE) ?? false;
    return hasTable && !device.Connected && !isWanted(device) && !this.#kept.has(path);
  }

  async remove(path: string): Promise<void> {
    const daemon = this.#daemon;
    this.take(path);
    const device = daemon.objects.get('Device', path);
    if (!device || isWanted(device)) return;
    await daemon.call(daemon.adapter, 'Adapter', 'RemoveDevice', 'o', path).catch(() => {});
    await daemon.catchUp().catch(() => {});
  }

  async removeAll(): Promise<void> {
    await Promise.all([...this.#kept.keys()].map((path) => this.remove(path)));
  }
}

/** Whether someone has meant BlueZ to remember the device. */
function isWanted({ Paired, Bonded, Trusted }: Device): boolean {
  return Paired || Bonded || Trusted;
}
