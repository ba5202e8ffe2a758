import { INTERFACES } from './api/interfaces.ts';

/** Gives the page the interfaces, and a `navigator.bluetooth` whose value comes from `read`. */
export function defineBluetooth(read: () => unknown): void {
  INTERFACES.forEach(expose);
  // Another polyfill may have put its own on the instance, where it would hide the prototype's.
  Reflect.deleteProperty(navigator, 'bluetooth');
  Object.defineProperties(
    Navigator.prototype,
    Object.getOwnPropertyDescriptors({
      get bluetooth(): unknown {
        if (!(this instanceof Navigator)) throw new TypeError('Illegal invocation');
        return read();
      },
    }),
  );
}

export function expose(value: { name: string }): void {
  // This fails, and does not throw, where the page has declared the name for itself.
  Reflect.defineProperty(window, value.name, { value, writable: true, configurable: true });
}
