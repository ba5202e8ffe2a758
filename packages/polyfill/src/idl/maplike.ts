import { defineInterface } from './interface.ts';

/** Makes a `readonly maplike` interface. `read` turns its constructor's arguments into the entries. */
export function defineMaplike<Key, Value, Arguments extends unknown[]>(
  name: string,
  read: (...args: Arguments) => Iterable<readonly [Key, Value]>,
): new (...args: Arguments) => ReadonlyMap<Key, Value> {
  class Interface {
    readonly #map: Map<Key, Value>;
    declare [Symbol.iterator]: () => MapIterator<[Key, Value]>;

    constructor(...args: Arguments) {
      this.#map = new Map(read(...args));
    }

    get size(): number {
      return this.#map.size;
    }

    get(key: Key): Value | undefined {
      return this.#map.get(key);
    }

    has(key: Key): boolean {
      return this.#map.has(key);
    }

    entries(): MapIterator<[Key, Value]> {
      return this.#map.entries();
    }

    keys(): MapIterator<Key> {
      return this.#map.keys();
    }

    values(): MapIterator<Value> {
      return this.#map.values();
    }

    forEach(visit: (value: Value, key: Key, map: this) => void, thisArg: unknown = undefined): void {
      this.#map.forEach((value, key) => visit.call(thisArg, value, key, this));
    }
  }
  defineInterface(Interface, name);
  const entries = Object.getOwnPropertyDescriptor(Interface.prototype, 'entries');
  Object.defineProperty(Interface.prototype, Symbol.iterator, { ...entries, enumerable: false });
  return Interface;
}
