import { html, type TemplateResult } from 'lit';
import { copyable } from '../ui/copy.ts';

interface Notice {
  title: string;
  text: string;
  /** Without any, the notice says how to get a link. */
  actions?: TemplateResult;
}

const HOW_TO_GET_A_LINK = html`
  <p>If you were invited, ask your admin for a new URL. If you run this server, this command prints one.</p>
  ${copyable('Command', 'gattway console link')}
  ${copyable('Command for a service, as on a Raspberry Pi', 'sudo gattway console link')}
`;

export function signInNotice({ title, text, actions }: Notice): TemplateResult {
  return html`<main class="sign-in">
    <span class="brand"><img src="icon.svg" alt="" width="28" height="28" />Gattway</span>
    <div class="card stack">
      <div>
        <h1 tabindex="-1">${title}</h1>
        <p class="muted">${text}</p>
      </div>
      ${actions ? html`<div class="actions">${actions}</div>` : HOW_TO_GET_A_LINK}
    </div>
  </main>`;
}
