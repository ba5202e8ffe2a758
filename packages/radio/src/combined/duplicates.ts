import { LRUCache } from 'lru-cache';
import type { Advertisement } from '../interface.ts';

/** How much later than the first a radio's report may come: a satellite's crosses a network. */
const WINDOW_MS = 500;
const MAX_DEVICES = 2048;
/** Enough for the window, at the shortest advertising interval. */
const MAX_EVENTS = 25;

/** One advertisement on the air. */
interface AdvertisingEvent {
  content: Advertisement;
  at: number;
  radios: string[];
}

/**
 * Tells a second radio's report of an advertisement from a repeat by the device. A radio reports each
 * advertisement once, so the same content from the same radio is a repeat.
 */
export class Duplicates {
  readonly #events = new LRUCache<string, AdvertisingEvent[]>({ max: MAX_DEVICES });

  /** Takes note of a report, and says whether another radio has made it already. */
  isDuplicate(radio: string, report: Advertisement, now: number): boolean {
    const events = this.#events.get(report.address)?.filter(({ at }) => now - at < WINDOW_MS) ?? [];
    const event = events.find(({ radios, content }) => !radios.includes(radio) && covers(content, report));
    if (event) event.radios.push(radio);
    else if (events.push({ content: report, at: now, radios: [radio] }) > MAX_EVENTS) events.shift();
    this.#events.set(report.address, events);
    return event !== undefined;
  }
}

/** Whether `part` says nothing that `whole` does not. A radio that missed the scan response reports less. */
function covers(whole: Advertisement, part: Advertisement): boolean {
  return (
    whole.addressType === part.addressType &&
    whole.connectable === part.connectable &&
    (part.name === undefined ||
      part.name === whole.name ||
      Boolean(part.nameIsShortened && whole.name?.startsWith(part.name))) &&
    (part.appearance === undefined || part.appearance === whole.appearance) &&
    (part.txPower === undefined || part.txPower === whole.txPower) &&
    part.services.every((uuid) => whole.services.includes(uuid)) &&
    part.manufacturerData.every(({ company, data }) =>
      whole.manufacturerData.some((it) => it.company === company && Buffer.compare(it.data, data) === 0),
    ) &&
    part.serviceData.every(({ service, data }) =>
      whole.serviceData.some((it) => it.service === service && Buffer.compare(it.data, data) === 0),
    )
  );
}
