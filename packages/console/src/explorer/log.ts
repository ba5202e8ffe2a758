export type Action = 'Read' | 'Write' | 'Notification' | 'Connection';

export interface Entry {
  at: Date;
  device: string;
  action: Action;
  attribute?: { title: string; uuid: string };
  bytes?: Uint8Array;
  /** The decoded value, or what happened to the connection. */
  text?: string;
  error?: string;
}

export const MAX_ENTRIES = 5000;

/** What has passed between this page and the devices that it explored. Fires `change`. */
export class Log extends EventTarget {
  /** The oldest first. */
  entries: Entry[] = [];
  /** How many old entries made room for new ones. */
  dropped = 0;
  /** The device that new entries are about. */
  device = '';

  add(fields: Omit<Entry, 'at' | 'device'>): Entry {
    const entry = { at: new Date(), device: this.device, ...fields };
    if (this.entries.push(entry) > MAX_ENTRIES) {
      this.entries.shift();
      this.dropped++;
    }
    this.changed();
    return entry;
  }

  clear(): void {
    this.entries = [];
    this.dropped = 0;
    this.changed();
  }

  changed(): void {
    this.dispatchEvent(new Event('change'));
  }
}

export const log = new Log();
