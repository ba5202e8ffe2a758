import type { GattwayBluetooth } from '@gattway/polyfill';
import { defineBluetooth } from '@gattway/polyfill/define';
import { INTERFACES } from '@gattway/polyfill/interfaces';
import { isGattwayTag } from './own-tag.ts';

const { getOwnPropertyDescriptor, defineProperty, deleteProperty } = Reflect;

/**
 * Defines `navigator.bluetooth`, which is made when it is first read. The function that it returns puts back what
 * the browser had. That also happens when a page's own tag looks, since a tag leaves alone what it finds.
 */
export function installBluetooth(create: () => GattwayBluetooth): () => void {
  const places: [object, string][] = [
    [Navigator.prototype, 'bluetooth'],
    ...INTERFACES.map(({ name }): [object, string] => [window, name]),
  ];
  const describe = (): (PropertyDescriptor | undefined)[] =>
    places.map(([holder, name]) => getOwnPropertyDescriptor(holder, name));

  let bluetooth: GattwayBluetooth | undefined;
  let isInstalled = true;
  const before = describe();
  defineBluetooth(() => {
    const script = window.document.currentScript;
    if (!(isInstalled && script instanceof HTMLScriptElement && isGattwayTag(script))) {
      return (bluetooth ??= create());
    }
    uninstall();
    return navigator.bluetooth;
  });
  const ours = describe();

  function uninstall(): void {
    if (!isInstalled) return;
    isInstalled = false;
    const now = describe();
    places.forEach(([holder, name], index) => {
      // What the page has put there since is the page's.
      if (now[index]?.value !== ours[index]?.value || now[index]?.get !== ours[index]?.get) return;
      if (before[index]) defineProperty(holder, name, before[index]);
      else deleteProperty(holder, name);
    });
  }
  return uninstall;
}
