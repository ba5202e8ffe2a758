import type { PairingRequest } from '../types.ts';
import { button, element, showDialog } from './dialog.ts';
import type { Look } from './look.ts';

export function askToPair(
  look: Look,
  { device, method, passkey = '', signal }: PairingRequest,
): Promise<string | boolean> {
  const { text } = look;
  return new Promise((resolve) => {
    const answer = (value: string | boolean): void => {
      close();
      resolve(value);
    };
    const cancel = (): void => answer(false);
    const input = element('input', {
      class: 'passkey',
      'aria-label': text('passkey'),
      inputmode: 'numeric',
      autocomplete: 'off',
      maxlength: '6',
    });
    const isEntry = method === 'enter';
    const pair = button(text('pair'), () => answer(!isEntry || input.value), 'primary');
    pair.disabled = isEntry;
    input.oninput = () => (pair.disabled = !/^\d+$/.test(input.value));
    input.onkeydown = (event) => {
      if (event.key !== 'Enter') return;
      // Or the key would also press whichever of the page's buttons gets the focus back.
      event.preventDefault();
      pair.click();
    };
    const close = showDialog({
      look,
      title: text('pairTitle', { device: device.name ?? text('nameless') }),
      subtitle: text(method),
      content: [isEntry ? input : element('p', { class: 'passkey' }, passkey)],
      footer: [button(text('cancel'), cancel), ...(method === 'display' ? [] : [pair])],
      onDismiss: cancel,
    });
    signal.addEventListener('abort', cancel);
  });
}
