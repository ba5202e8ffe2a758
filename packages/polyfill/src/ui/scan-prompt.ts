import { button, element, showDialog } from './dialog.ts';
import { whereabouts, type Look } from './look.ts';

/** Resolves with the user's answer, or with nothing if they dismiss the prompt. */
export function askToScan(look: Look, host: string, gateway?: string): Promise<boolean | undefined> {
  const { text } = look;
  return new Promise((resolve) => {
    const answer = (isAllowed?: boolean): void => {
      close();
      resolve(isAllowed);
    };
    const close = showDialog({
      look,
      title: text('scanTitle'),
      subtitle: whereabouts(look, host, gateway),
      content: [element('p', { class: 'text' }, text('scan'))],
      footer: [
        button(text('block'), () => answer(false)),
        button(text('allow'), () => answer(true), 'primary'),
      ],
      onDismiss: answer,
    });
  });
}
