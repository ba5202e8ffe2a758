import { button, element, showDialog } from './dialog.ts';

/** Tells the user, once, why there is no Bluetooth, when the page reaches for it on their gesture. */
export function explainInsecurePage(): void {
  const inherited = Object.getPrototypeOf(Navigator.prototype) as object;
  // A getter would make `'bluetooth' in navigator` true, and so mislead the page's feature test.
  const watcher = new Proxy(Object.create(inherited) as object, {
    get(target, name, receiver): unknown {
      if (name === 'bluetooth' && (navigator.userActivation as UserActivation | undefined)?.isActive) {
        Object.setPrototypeOf(Navigator.prototype, inherited);
        showNotice();
      }
      return Reflect.get(target, name, receiver);
    },
  });
  Object.setPrototypeOf(Navigator.prototype, watcher);
}

function showNotice(): void {
  const advice = "Open it with https://, or ask the site's owner to set data-allow-insecure.";
  const close = showDialog({
    wish: 'use Bluetooth',
    subtitle: 'It cannot, because this page is not secure.',
    content: [element('p', { class: 'text' }, advice)],
    footer: [button('Close', () => close(), 'primary')],
    onDismiss: () => close(),
  });
}
