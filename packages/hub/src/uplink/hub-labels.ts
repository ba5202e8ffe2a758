import { LRUCache } from 'lru-cache';
import type { CallHub } from '../relay/uplink-protocol.ts';

const MAX_DEVICES = 1024;
const FRESH_MS = 5000;
const GATHER_MS = 50;

/**
 * The hub's labels for the devices that choosers show here. A chooser picks one up with the next
 * advertisement.
 */
export class HubLabels {
  readonly #call: CallHub;
  readonly #known = new LRUCache<string, { label?: string; askedAt: number }>({ max: MAX_DEVICES });
  readonly #wanted = new Set<string>();

  constructor(call: CallHub) {
    this.#call = call;
  }

  labelOf(address: string): string | undefined {
    const { label, askedAt = -Infinity } = this.#known.get(address) ?? {};
    if (performance.now() - askedAt > FRESH_MS && this.#wanted.size < MAX_DEVICES) {
      this.#known.set(address, { label, askedAt: performance.now() });
      if (this.#wanted.add(address).size === 1) setTimeout(() => void this.#ask(), GATHER_MS).unref();
    }
    return label;
  }

  async #ask(): Promise<void> {
    const addresses = [...this.#wanted];
    this.#wanted.clear();
    const rows = await this.#call('labels', { addresses }).catch(() => undefined);
    if (!rows) return;
    const labels = new Map(rows.map(({ address, label }) => [address, label]));
    for (const address of addresses) {
      this.#known.set(address, { label: labels.get(address), askedAt: performance.now() });
    }
  }
}
