import { HOST_TAG } from '@gattway/polyfill/ui/shield';

const STYLES = `
dialog {
  width: 100%; max-width: none; height: 100%; max-height: none; margin: 0; border: 0; border-radius: 0;
  box-shadow: none;
}
#subtitle > span { display: block; margin-bottom: 4px; color: var(--text); }
#subtitle strong { font-size: inherit; }
.devices { flex: 1; }
footer { margin-top: auto; }
input:read-only { opacity: .4; }
fieldset { display: contents; }
[role=listbox][aria-disabled=true] [role=option] { cursor: default; }
`;

/** Makes the polyfill's dialog, which is showing, the whole of the window. */
export function fillWindow(): HTMLDialogElement {
  const root = document.querySelector(HOST_TAG)?.shadowRoot;
  const dialog = root?.querySelector('dialog');
  if (!root || !dialog) throw new Error('No dialog is showing.');
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLES);
  root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet];
  document.title = `Gattway: ${dialog.querySelector('h2')?.textContent}`;
  return dialog;
}
