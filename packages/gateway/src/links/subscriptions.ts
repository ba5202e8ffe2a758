import { GattwayError } from '@gattway/protocol';
import type { Characteristic, Link } from '@gattway/radio/interface';
import type { AttributeTable } from './attribute-table.ts';

export interface Subscriber {
  value(attribute: number, value: Uint8Array): void;
}

/**
 * Counts who wants each characteristic's values, and keeps the device's configuration in step.
 * The methods that take a link run as operations of that link's queue, so never two at once.
 */
export class Subscriptions {
  /** By attribute id. An entry means that the device is notifying, or is being asked to. */
  readonly #entries = new Map<number, { characteristic: Characteristic; subscribers: Set<Subscriber> }>();

  get size(): number {
    return this.#entries.size;
  }

  deliver(attribute: number, value: Uint8Array): void {
    for (const subscriber of this.#entries.get(attribute)?.subscribers ?? [])
      subscriber.value(attribute, value);
  }

  async add(
    link: Link,
    attribute: number,
    characteristic: Characteristic,
    subscriber: Subscriber,
  ): Promise<void> {
    const entry = this.#entries.get(attribute);
    if (entry) return void entry.subscribers.add(subscriber);
    // Entered first, because some devices notify before they answer.
    this.#entries.set(attribute, { characteristic, subscribers: new Set([subscriber]) });
    try {
      await link.subscribe(characteristic);
    } catch (error) {
      this.#entries.delete(attribute);
      throw error;
    }
  }

  /** Stops delivery at once. True if `silenceUnwanted` now has work to do. */
  remove(subscriber: Subscriber, matches: (attribute: number) => boolean): boolean {
    let unwanted = false;
    for (const [attribute, { subscribers }] of this.#entries) {
      if (matches(attribute) && subscribers.delete(subscriber) && subscribers.size === 0) unwanted = true;
    }
    return unwanted;
  }

  async silenceUnwanted(link: Link): Promise<void> {
    for (const [attribute, { characteristic, subscribers }] of this.#entries) {
      if (subscribers.size > 0) continue;
      this.#entries.delete(attribute);
      await link.unsubscribe(characteristic);
    }
  }

  /** Takes over a new table, and drops the subscriptions to attributes that it lacks. */
  adopt(table: AttributeTable): void {
    for (const [attribute, entry] of this.#entries) {
      const characteristic = table.byId(attribute)?.characteristic;
      if (characteristic) entry.characteristic = characteristic;
      else this.#entries.delete(attribute);
    }
  }

  /**
   * Subscribes again, since a device that rebuilt its table may have lost its configuration too. One that
   * refuses may have kept it, so its values are still delivered.
   */
  async restore(link: Link, onRefusal: (uuid: string, error: GattwayError) => void): Promise<void> {
    for (const { characteristic } of this.#entries.values()) {
      await link.subscribe(characteristic).catch((error: unknown) => {
        if (!(error instanceof GattwayError) || error.reason !== 'AttError') throw error;
        onRefusal(characteristic.uuid, error);
      });
    }
  }
}
