export type Timer = ReturnType<typeof setTimeout> | undefined;

/** A longer delay overflows, and fires at once. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** A timer that does not keep a Node process alive. */
export function after(ms: number, callback: () => void): Timer {
  const timer = setTimeout(callback, Math.min(ms, LONGEST_DELAY_MS));
  if (typeof timer === 'object') timer.unref();
  return timer;
}

/** A timer that does nothing but keep a Node process alive, until it is cleared. */
export function keepAlive(): Timer {
  return setInterval(() => undefined, LONGEST_DELAY_MS);
}

/** Doubles with each attempt, with jitter, so that a gateway's clients do not all return at once. */
export function backOff(attempt: number, firstMs: number, mostMs: number): number {
  return Math.min(firstMs * 2 ** attempt, mostMs) * (0.75 + Math.random() / 4);
}

// zone.js would call all of an event's listeners from one of its own, with no promise chains in between.
const { addEventListener: patched, __zone_symbol__addEventListener: addListener = patched } =
  EventTarget.prototype as unknown as Record<string, EventTarget['addEventListener']> &
    Record<'addEventListener', EventTarget['addEventListener']>;

let channel: MessageChannel | undefined;
let isPosted = false;

/**
 * Runs once every pending promise chain has. Unlike a timer, it is neither clamped nor throttled.
 * A browser runs promise chains after each listener of an event, so tasks that wait together share one.
 */
export function nextTask(task: () => void): void {
  if (typeof process === 'object' && typeof setImmediate === 'function') {
    setImmediate(task);
    return;
  }
  if (!channel) {
    channel = new MessageChannel();
    addListener.call(channel.port1, 'message', () => (isPosted = false));
    channel.port1.start();
  }
  // A wrapper, as the same function would be added only once.
  addListener.call(channel.port1, 'message', () => task(), { once: true });
  if (!isPosted) channel.port2.postMessage(0);
  isPosted = true;
}
