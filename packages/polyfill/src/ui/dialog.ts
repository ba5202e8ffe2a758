import type { Look } from './look.ts';
import { HOST_TAG } from './shield.ts';
import { STYLES } from './styles.ts';

/** Strings become text nodes, so that nothing a device says is ever parsed as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const created = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) created.setAttribute(name, value);
  created.append(...children);
  return created;
}

/** Leaves equal text alone, since a screen reader announces a live region on every change. */
export function setText(node: Node, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

export function button(label: string, onClick: () => void, className = ''): HTMLButtonElement {
  const created = element('button', { type: 'button', class: className }, label);
  created.addEventListener('click', onClick);
  return created;
}

export interface DialogParts {
  look: Look;
  title: string;
  subtitle: Node | string;
  content: Node[];
  footer: Node[];
  /** Escape, or the system's back gesture. */
  onDismiss(): void;
}

/** Shows a modal dialog that the page's styles cannot reach. Returns the function that removes it. */
export function showDialog(parts: DialogParts): () => void {
  const title = element('h2', { id: 'title' }, parts.title);
  const { text, accent } = parts.look;
  const dialog = element(
    'dialog',
    { 'aria-labelledby': 'title', 'aria-describedby': 'subtitle', lang: text('lang'), dir: 'ltr' },
    element('header', {}, title, element('p', { id: 'subtitle' }, parts.subtitle)),
    ...parts.content,
    element('footer', {}, ...parts.footer),
  );
  if (accent) dialog.style.setProperty('--accent', accent);
  const host = document.createElement(HOST_TAG);
  const root = host.attachShadow({ mode: 'open' });
  root.append(dialog);
  if ('adoptedStyleSheets' in Document.prototype) {
    // A strict Content Security Policy allows a constructed sheet, where it refuses a style element.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLES);
    root.adoptedStyleSheets = [sheet];
  } else {
    root.append(element('style', {}, STYLES));
  }

  // A locked pointer sends every click to the element that holds it. iOS has no such lock.
  document.exitPointerLock?.();
  dialog.onclose = () => parts.onDismiss();
  // Beside the body, which a page may hide or render anew.
  document.documentElement.append(host);
  dialog.showModal();

  return () => {
    dialog.onclose = null;
    dialog.close();
    host.remove();
  };
}
