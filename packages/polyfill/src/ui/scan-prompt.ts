import { button, element, showDialog } from './dialog.ts';

/** Resolves with the user's answer, or with nothing if they dismiss the prompt. */
export function askToScan(gateway: string): Promise<boolean | undefined> {
  return new Promise((resolve) => {
    const answer = (isAllowed?: boolean): void => {
      close();
      resolve(isAllowed);
    };
    const explanation = 'It will see the names and broadcast data of devices near the gateway.';
    const close = showDialog({
      wish: 'scan for Bluetooth devices',
      subtitle: `Through the gateway at ${gateway}`,
      content: [element('p', { class: 'text' }, explanation)],
      footer: [button('Block', () => answer(false)), button('Allow', () => answer(true), 'primary')],
      onDismiss: answer,
    });
  });
}
