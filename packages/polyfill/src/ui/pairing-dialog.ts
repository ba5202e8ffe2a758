import type { PairingRequest } from '../types.ts';
import { button, element, showDialog } from './dialog.ts';

const INSTRUCTIONS = {
  enter: "Enter the device's passkey.",
  compare: 'Check that the device shows this number.',
  display: 'Type this passkey on the device.',
};

export function askToPair({
  device,
  method,
  passkey = '',
  signal,
}: PairingRequest): Promise<string | boolean> {
  return new Promise((resolve) => {
    const answer = (value: string | boolean): void => {
      close();
      resolve(value);
    };
    const cancel = (): void => answer(false);
    const input = element('input', {
      class: 'passkey',
      'aria-label': 'Passkey',
      inputmode: 'numeric',
      autocomplete: 'off',
      maxlength: '6',
    });
    const isEntry = method === 'enter';
    const pair = button('Pair', () => answer(!isEntry || input.value), 'primary');
    pair.disabled = isEntry;
    input.oninput = () => (pair.disabled = !/^\d+$/.test(input.value));
    input.onkeydown = (event) => {
      if (event.key !== 'Enter') return;
      // Or the key would also press whichever of the page's buttons gets the focus back.
      event.preventDefault();
      pair.click();
    };
    const close = showDialog({
      wish: `pair with ${device.name ?? 'a device'}`,
      subtitle: INSTRUCTIONS[method],
      content: [isEntry ? input : element('p', { class: 'passkey' }, passkey)],
      footer: [button('Cancel', cancel), ...(method === 'display' ? [] : [pair])],
      onDismiss: cancel,
    });
    signal.addEventListener('abort', cancel);
  });
}
