// How the scripts that the background registers for the user's settings reach `page/main.ts`. Browsers promise no
// order between registered scripts and the manifest's, so these events on the window work in either. A page can
// send them too, which changes only what that page finds in its own `navigator`.
export { WITHDRAW } from '@gattway/polyfill/withdraw';

/** Install even over the browser's own Bluetooth. */
export const REPLACE = 'gattway:replace';
/** `page/main.ts` has run. */
export const STARTED = 'gattway:started';

export function announce(type: string): void {
  window.dispatchEvent(new Event(type));
}

export function tellPageScript(type: string): void {
  announce(type);
  window.addEventListener(STARTED, () => announce(type), { once: true });
}
