import { setText } from '@gattway/polyfill/ui/dialog';

export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The options page has no #${id}.`);
  return found as Found;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Makes a listener whose failure is shown at the top of the page. */
export function handler(action: () => Promise<unknown>): (event?: Event) => void {
  return (event) => {
    if (event?.type === 'submit') event.preventDefault();
    const failure = byId('failure');
    setText(failure, '');
    action().catch((error) => {
      setText(failure, messageOf(error));
      failure.scrollIntoView({ block: 'nearest' });
    });
  };
}

export function showError(input: HTMLInputElement, message: string): void {
  setText(byId(`${input.id}-error`), message);
  if (message) input.setAttribute('aria-invalid', 'true');
  else input.removeAttribute('aria-invalid');
}

/** If `read` refuses the text, it stays as it was typed, with the reason under it. */
export function readField(input: HTMLInputElement, read: (text: string) => string): string | undefined {
  try {
    showError(input, '');
    return read(input.value);
  } catch (error) {
    showError(input, messageOf(error));
    input.focus();
    return undefined;
  }
}
