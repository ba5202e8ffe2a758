import { button, element, showDialog } from './dialog.ts';
import type { Look } from './look.ts';

/** Tells the user, once, why there is no Bluetooth, when the page reaches for it on their gesture. */
export function explainInsecurePage(look: Look): void {
  const inherited = Object.getPrototypeOf(Navigator.prototype) as object;
  // A getter would make `'bluetooth' in navigator` true, and so mislead the page's feature test.
  const watcher = new Proxy(Object.create(inherited) as object, {
    get(target, name, receiver): unknown {
      if (name === 'bluetooth' && (navigator.userActivation as UserActivation | undefined)?.isActive) {
        Object.setPrototypeOf(Navigator.prototype, inherited);
        showNotice(look);
      }
      return Reflect.get(target, name, receiver);
    },
  });
  Object.setPrototypeOf(Navigator.prototype, watcher);
}

function showNotice(look: Look): void {
  const { text } = look;
  const close = showDialog({
    look,
    title: text('insecureTitle'),
    subtitle: text('insecure'),
    content: [element('p', { class: 'text' }, text('insecureAdvice'))],
    footer: [button(text('close'), () => close(), 'primary')],
    onDismiss: () => close(),
  });
}
