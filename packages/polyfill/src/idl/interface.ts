/** Only the polyfill holds this, so only it can construct the interfaces that have no constructor. */
export const INTERNAL = Symbol();

export function checkInternal(key: unknown): void {
  if (key !== INTERNAL) throw new TypeError('Illegal constructor');
}

type Class = abstract new (...args: never) => object;

export type EventHandler = ((event: Event) => unknown) | null;

export const DEVICE_EVENTS = ['advertisementreceived', 'gattserverdisconnected'];
export const CHARACTERISTIC_EVENTS = ['characteristicvaluechanged'];
export const SERVICE_EVENTS = ['serviceadded', 'servicechanged', 'serviceremoved'];

/** Gives a class the shape that Web IDL prescribes, and the name that a minifier takes away. */
export function defineInterface(
  type: Class,
  name: string,
  { length = 0, events = [] as string[] } = {},
): void {
  const prototype = type.prototype as object;
  for (const event of events) defineEventHandler(type, event);
  for (const holder of [type, prototype]) {
    for (const key of Object.getOwnPropertyNames(holder)) {
      const isBuiltIn =
        holder === type ? ['length', 'name', 'prototype'].includes(key) : key === 'constructor';
      if (!isBuiltIn) Object.defineProperty(holder, key, { enumerable: true });
    }
  }
  Object.defineProperties(type, { name: { value: name }, length: { value: length } });
  Object.defineProperty(prototype, Symbol.toStringTag, { value: name, configurable: true });
}

function defineEventHandler(type: Class, event: string): void {
  const handlers = new WeakMap<object, EventHandler>();
  const name = `on${event}`;

  function receiver(target: unknown): EventTarget {
    if (target instanceof type) return target as EventTarget;
    throw new TypeError('Illegal invocation');
  }

  function listener(this: EventTarget, fired: Event): void {
    handlers.get(this)?.call(this, fired);
  }

  const accessors = {
    get [name](): EventHandler {
      return handlers.get(receiver(this)) ?? null;
    },
    set [name](value: unknown) {
      const target = receiver(this);
      const handler = typeof value === 'function' ? (value as EventHandler) : null;
      handlers.set(target, handler);
      if (handler) target.addEventListener(event, listener);
      else target.removeEventListener(event, listener);
    },
  };
  Object.defineProperties(type.prototype, Object.getOwnPropertyDescriptors(accessors));
}
