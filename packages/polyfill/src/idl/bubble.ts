/**
 * Fires an event at the first of `path`, and lets it bubble through the rest. A plain EventTarget has no
 * parent, so the event is dispatched at each in turn, with its `target` pinned.
 */
export function bubble(event: Event | string, path: EventTarget[]): void {
  const fired = typeof event === 'string' ? new Event(event, { bubbles: true }) : event;
  let isStopped = false;
  const stopWith = (method: 'stopPropagation' | 'stopImmediatePropagation'): PropertyDescriptor => ({
    value() {
      isStopped = true;
      Event.prototype[method].call(fired);
    },
    writable: true,
    configurable: true,
  });
  Object.defineProperties(fired, {
    target: { value: path[0], configurable: true },
    stopPropagation: stopWith('stopPropagation'),
    stopImmediatePropagation: stopWith('stopImmediatePropagation'),
  });
  for (const target of path) {
    if (!isStopped) target.dispatchEvent(fired);
  }
}
