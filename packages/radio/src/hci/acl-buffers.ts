interface Fragment {
  packet: Buffer;
  /** On a frame's last fragment. */
  onSent?: () => void;
}

interface Lane {
  waiting: Fragment[];
  inController: Fragment[];
  /** When the lane last had a packet sent, or stopped being empty. */
  movedAt: number;
}

/** Shares the controller's ACL buffers between links, in turn (Core Vol 4, Part E, 4.1.1). */
export class AclBuffers {
  readonly #write: (packet: Buffer) => void;
  /** In the order in which they will be served. */
  readonly #lanes = new Map<number, Lane>();
  #used = 0;
  #isHeld = false;
  capacity = 1;

  constructor(write: (packet: Buffer) => void) {
    this.#write = write;
  }

  open(handle: number): void {
    this.#lanes.set(handle, { waiting: [], inController: [], movedAt: 0 });
  }

  /** A controller frees a link's buffers when the link ends, without reporting them. */
  close(handle: number): void {
    this.#used -= this.#lanes.get(handle)?.inController.length ?? 0;
    this.#lanes.delete(handle);
    this.#serve();
  }

  enqueue(handle: number, packets: Buffer[], onSent?: () => void): void {
    const lane = this.#lanes.get(handle);
    if (!lane) return;
    packets.forEach((packet, index) => {
      lane.waiting.push({ packet, onSent: index === packets.length - 1 ? onSent : undefined });
    });
    this.#serve();
  }

  complete(handle: number, count: number): void {
    const lane = this.#lanes.get(handle);
    if (!lane) return;
    const sent = lane.inController.splice(0, count);
    this.#used -= sent.length;
    if (sent.length > 0) lane.movedAt = performance.now();
    for (const { onSent } of sent) onSent?.();
    this.#serve();
  }

  /**
   * Sends nothing until `readNews` has returned. Later news may say that a link has ended and that another has
   * its handle, and what was sent for the first would then reach the second's device.
   */
  holdDuring(readNews: () => void): void {
    this.#isHeld = true;
    try {
      readNews();
    } finally {
      this.#isHeld = false;
      this.#serve();
    }
  }

  backlog(handle: number): number {
    return this.#lanes.get(handle)?.waiting.length ?? 0;
  }

  /** For how many milliseconds the controller has held packets of this link without sending one. */
  stalledFor(handle: number): number {
    const lane = this.#lanes.get(handle);
    return lane?.inController.length ? performance.now() - lane.movedAt : 0;
  }

  #serve(): void {
    if (this.#isHeld) return;
    for (let next = this.#nextLane(); next; next = this.#nextLane()) {
      const [handle, lane] = next;
      const fragment = lane.waiting.shift() as Fragment;
      if (lane.inController.push(fragment) === 1) lane.movedAt = performance.now();
      this.#used++;
      this.#lanes.delete(handle);
      this.#lanes.set(handle, lane);
      this.#write(fragment.packet);
    }
  }

  /**
   * A buffer given to a stuck link does not come back. So a link that holds one already must leave one
   * for each link that holds none, up to half of them, and always one for a link yet to come.
   */
  #nextLane(): [number, Lane] | undefined {
    const free = this.capacity - this.#used;
    if (free <= 0) return undefined;
    let emptyHanded = 0;
    for (const lane of this.#lanes.values()) if (lane.inController.length === 0) emptyHanded++;
    const reserve = Math.max(1, Math.min(emptyHanded, this.capacity >> 1));
    for (const entry of this.#lanes) {
      const { waiting, inController } = entry[1];
      if (waiting.length > 0 && (inController.length === 0 || free > reserve)) return entry;
    }
    return undefined;
  }
}
