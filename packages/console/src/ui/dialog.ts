import { html, render } from 'lit';
import { messageOf } from '../api.ts';
import { recoverFocus } from './focus.ts';
import { clearErrors, showError, Values } from './form.ts';
import { icon } from './icons.ts';
import { notice } from './pieces.ts';

let dialogs = 0;

/** Opens a modal dialog. The browser traps the focus, and gives it back afterwards if its holder is still there. */
function open(title: string, content: (close: () => void) => unknown): void {
  const dialog = document.createElement('dialog');
  const close = (): void => dialog.close();
  const id = `dialog-${++dialogs}`;
  dialog.setAttribute('aria-labelledby', id);
  dialog.addEventListener('close', () => {
    dialog.remove();
    recoverFocus();
  });
  render(
    html`<h2 id=${id}>${title}</h2>
      ${content(close)}
      <button class="quiet dismiss" aria-label="Close" @click=${close}>${icon('close')}</button>`,
    dialog,
  );
  document.body.append(dialog);
  dialog.showModal();
}

export function showDialog(title: string, body: unknown): void {
  open(
    title,
    (close) =>
      html`<div class="stack">${body}</div>
        <footer><button @click=${close}>Done</button></footer>`,
  );
}

export interface FormDialog {
  title: string;
  body: unknown;
  verb: string;
  isDestructive?: boolean;
  /** What it throws is shown in the form. A function that it returns runs once the dialog has closed. */
  submit: (values: Values) => Promise<void | (() => void)>;
}

export function formDialog({ title, body, verb, isDestructive, submit }: FormDialog): void {
  open(title, (close) => {
    async function submitted(event: SubmitEvent): Promise<void> {
      event.preventDefault();
      const form = event.currentTarget as HTMLFormElement;
      if (form.ariaBusy) return;
      form.ariaBusy = 'true';
      clearErrors(form);
      try {
        const next = await submit(new Values(form));
        close();
        next?.();
      } catch (error) {
        // Closing the dialog does not call the request back, so its failure must still be told.
        if (form.closest('dialog')?.open) showError(form, messageOf(error));
        else showDialog(title, notice('bad', `That did not work. ${messageOf(error)}`));
      }
      form.ariaBusy = null;
    }
    return html`<form @submit=${submitted}>
      <div class="stack">
        ${body}
        <p class="notice bad" role="alert" data-error-of=""></p>
      </div>
      <footer>
        <button type="button" @click=${close}>Cancel</button>
        <button class="primary ${isDestructive ? 'danger' : ''}">${verb}</button>
      </footer>
    </form>`;
  });
}

/** Asks before something that cannot be undone. The focus starts on Cancel. */
export function confirmThen(
  title: string,
  consequence: string,
  verb: string,
  submit: FormDialog['submit'],
): void {
  formDialog({ title, body: html`<p>${consequence}</p>`, verb, isDestructive: true, submit });
}
