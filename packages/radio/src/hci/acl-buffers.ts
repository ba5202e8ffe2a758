import { aheadPacket, AheadType, MAX_AHEAD } from './ahead.ts';
import type { Receipt } from './receipts.ts';

// These are counts of `check` calls.
/** A lane that has had no completion for this long is probed. */
const QUIET = 2;
/** The probe may then take the last free buffer, although other links need it. */
const DESPERATE = 5;
/** A lane that has not been empty for this long is paused, since steady traffic hides a lost completion. */
const BUSY = 10;
/** How long a lane waits for the answer to its probe, and then for late completions. */
const PROBE_PAUSE = 4;

/** `forRelay` goes before the packet, if there is one, and is no part of HCI. */
type Write = (packet: Buffer | undefined, forRelay?: Buffer) => void;

interface Fragment {
  packet: Buffer;
  /** On a frame's last fragment. */
  onSent?: () => void;
  isLast: boolean;
  /** Its place among the lane's packets, from 1, once the controller has it. */
  number?: number;
  /** Once a relay holds it: the count of its handle's completions at which the relay writes it. */
  dueAt?: number;
}

class Lane {
  readonly waiting: Fragment[] = [];
  readonly inController: Fragment[] = [];
  written = 0;
  /** How many of the first that wait are already with the relay. */
  ahead = 0;
  isInFrame = false;
  /** Its last completion came while more was waiting, so it is both busy and moving. */
  isStreaming = false;
  /** The number of the latest packet known to have reached the device: now, and at the last check. */
  arrived = 0;
  arrivedEarlier = 0;
  /** Checks since the last completion, and since the lane was last empty. */
  quiet = 0;
  busy = 0;
  /** Checks for which nothing but a probe is sent. */
  pause = 0;
  /** A probe that waits. It, and the rest of the frame before it, go through one extra buffer. */
  probe: { last: Fragment; limit: number; mayTakeLast: boolean } | undefined;
}

export interface Flow {
  /** Packets that the controller had sent without saying so. */
  reclaimed: number;
  /** Checks in a row at which the controller held packets of the link, and had sent none. */
  stalledFor: number;
  wantsProbe: boolean;
  /** It is stuck, and holds the buffers that another link waits for. */
  starvesOthers: boolean;
}

/**
 * Shares the controller's ACL buffers between links, in turn (Core Vol 4, Part E, 4.1.1).
 *
 * A lost Number Of Completed Packets looks like a device that takes no data. So a buffer is taken back
 * without that event only when the device has answered the packet in it, or a later one.
 */
export class AclBuffers {
  readonly #write: Write;
  readonly #isRelayed: boolean;
  /** By handle, as a relay counts them. */
  readonly #completions = new Map<number, number>();
  /** In the order in which they will be served. */
  readonly #lanes = new Map<number, Lane>();
  #used = 0;
  #isHeld = false;
  /** The most packets that the controller has reported at once. */
  #largestReport = 0;
  capacity = 1;

  constructor(write: Write, isRelayed = false) {
    this.#write = write;
    this.#isRelayed = isRelayed;
  }

  open(handle: number): void {
    this.#lanes.set(handle, new Lane());
  }

  /** A controller frees a link's buffers when the link ends, without reporting them. */
  close(handle: number): void {
    this.#used -= this.held(handle);
    this.#lanes.delete(handle);
    this.#serve();
  }

  enqueue(handle: number, packets: Buffer[], onSent?: () => void): Receipt {
    const lane = this.#lanes.get(handle);
    if (!lane) return () => {};
    const fragments = fragmentsOf(packets, onSent);
    lane.waiting.push(...fragments);
    this.#serve();
    return receiptFor(lane, fragments);
  }

  /** Sends a frame that the device will answer, ahead of those that wait. */
  probe(handle: number, packets: Buffer[]): Receipt {
    const lane = this.#lanes.get(handle);
    if (!lane) return () => {};
    const fragments = fragmentsOf(packets);
    const frameEnd = lane.waiting.findIndex(({ isLast }, index) => isLast && index >= lane.ahead - 1);
    lane.waiting.splice(lane.isInFrame || lane.ahead > 0 ? frameEnd + 1 : 0, 0, ...fragments);
    const last = fragments.at(-1) as Fragment;
    lane.probe = { last, limit: lane.inController.length + 1, mayTakeLast: this.#lanes.size === 1 };
    lane.pause = PROBE_PAUSE;
    this.#serve();
    return receiptFor(lane, fragments);
  }

  complete(handle: number, count: number): void {
    if (this.#isRelayed) this.#completions.set(handle, (this.#completions.get(handle) ?? 0) + count);
    this.#free(handle, count);
  }

  #free(handle: number, count: number): void {
    const lane = this.#lanes.get(handle);
    if (!lane) return;
    const sent = lane.inController.splice(0, count);
    this.#used -= sent.length;
    // The relay has filled these buffers again.
    while ((lane.waiting[0]?.dueAt ?? Infinity) <= (this.#completions.get(handle) ?? 0)) this.#occupy(lane);
    if (sent.length > 0) lane.quiet = 0;
    lane.isStreaming = lane.waiting.length > 0;
    this.#largestReport = Math.max(this.#largestReport, sent.length);
    if (lane.inController.length === 0) lane.busy = lane.pause = 0;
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

  held(handle: number): number {
    return this.#lanes.get(handle)?.inController.length ?? 0;
  }

  /** To be called for each link at a steady pace, slower than any controller reports completions. */
  check(handle: number): Flow {
    const lane = this.#lanes.get(handle) ?? new Lane();
    // An answer can overtake the completion, so only those from before the last check count.
    const reclaimed = Math.max(0, lane.arrivedEarlier - (lane.written - lane.inController.length));
    lane.arrivedEarlier = lane.arrived;
    if (reclaimed > 0) this.#free(handle, reclaimed);
    else if (lane.inController.length > 0) {
      lane.quiet++;
      if (lane.probe) lane.probe.mayTakeLast ||= lane.quiet >= DESPERATE;
      else if (lane.pause > 0) lane.pause--;
      else if (++lane.busy % BUSY === 0) lane.pause = QUIET + 1;
      this.#serve();
    }
    const isUnanswered = !lane.probe && lane.arrived < lane.written;
    const cannotProbe = lane.probe && lane.inController.length === this.capacity;
    const isStarved = ({ waiting, inController }: Lane): boolean =>
      waiting.length > 0 && inController.length === 0;
    return {
      reclaimed,
      stalledFor: lane.quiet,
      wantsProbe: lane.quiet === QUIET && isUnanswered,
      starvesOthers:
        lane.quiet >= (cannotProbe ? QUIET + 1 : DESPERATE + QUIET) &&
        lane.arrived < lane.written &&
        lane.inController.length > 1 &&
        [...this.#lanes.values()].some(isStarved),
    };
  }

  #serve(): void {
    if (this.#isHeld) return;
    for (let next = this.#nextLane(); next; next = this.#nextLane()) {
      const [handle, lane] = next;
      const { packet, dueAt } = this.#occupy(lane);
      this.#lanes.delete(handle);
      this.#lanes.set(handle, lane);
      if (dueAt === undefined) this.#write(packet);
      else this.#write(undefined, aheadPacket(AheadType.release, handle, dueAt));
    }
    if (this.#isRelayed) this.#sendAhead();
  }

  /** Gives a buffer to the first fragment that waits. */
  #occupy(lane: Lane): Fragment {
    const fragment = lane.waiting.shift() as Fragment;
    lane.inController.push(fragment);
    fragment.number = ++lane.written;
    lane.isInFrame = !fragment.isLast;
    if (fragment.dueAt !== undefined) lane.ahead--;
    if (fragment === lane.probe?.last) lane.probe = undefined;
    this.#used++;
    return fragment;
  }

  /** A link then keeps its buffers for a while, so this is only for one that no other waits behind. */
  #sendAhead(): void {
    const [only, another] = [...this.#lanes].filter(([, { waiting }]) => waiting.length > 0);
    if (!only || another) return;
    const [handle, lane] = only;
    if (lane.probe || lane.pause > 0 || lane.inController.length === 0) return;
    let dueAt = lane.waiting[lane.ahead - 1]?.dueAt ?? this.#completions.get(handle) ?? 0;
    for (const fragment of lane.waiting.slice(lane.ahead, MAX_AHEAD)) {
      fragment.dueAt = ++dueAt;
      lane.ahead++;
      this.#write(fragment.packet, aheadPacket(AheadType.hold, handle, dueAt));
    }
  }

  /**
   * A buffer given to a stuck link does not come back. So a link that holds one already must leave one
   * for each link that holds none, up to half of them, and one for a link yet to come. A link that is
   * streaming leaves just one. If it is alone it leaves none, unless a single lost report could then cover
   * every buffer, and leave none for the probe.
   */
  #nextLane(): [number, Lane] | undefined {
    const free = this.capacity - this.#used;
    if (free <= 0) return undefined;
    let emptyHanded = 0;
    for (const lane of this.#lanes.values()) if (lane.inController.length === 0) emptyHanded++;
    const reserve = Math.max(1, Math.min(emptyHanded, this.capacity >> 1));
    const spare = this.#lanes.size === 1 && this.#largestReport < this.capacity - 1 ? 0 : 1;
    for (const entry of this.#lanes) {
      const { waiting, inController, probe, pause, isStreaming } = entry[1];
      if (waiting.length === 0) continue;
      if (inController.length === 0) return entry;
      if (probe && inController.length < probe.limit && (free > 1 || probe.mayTakeLast)) return entry;
      if (pause === 0 && free > (isStreaming ? spare : reserve)) return entry;
    }
    return undefined;
  }
}

function fragmentsOf(packets: Buffer[], onSent?: () => void): Fragment[] {
  return packets.map((packet, index) => {
    const isLast = index === packets.length - 1;
    return { packet, isLast, onSent: isLast ? onSent : undefined };
  });
}

function receiptFor(lane: Lane, fragments: Fragment[]): Receipt {
  return () => (lane.arrived = Math.max(lane.arrived, fragments.at(-1)?.number ?? 0));
}
