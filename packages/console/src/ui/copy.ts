import { html, type TemplateResult } from 'lit';
import { ref, type Ref } from 'lit/directives/ref.js';
import { Part } from './part.ts';

export class Copyable extends Part {
  static override properties = { label: {}, text: {}, outcome: { state: true } };
  declare label: string;
  declare text: string;
  declare outcome: string | undefined;

  override render(): unknown {
    return html`
      <div>
        <span class="label">${this.label}</span>
        <small role="status">${this.outcome}</small>
        <button
          type="button"
          aria-label="Copy ${this.label.toLowerCase()}"
          @click=${() => this.#copy()}
          @blur=${() => (this.outcome = undefined)}
        >
          Copy
        </button>
      </div>
      <code role="textbox" aria-readonly="true" aria-label=${this.label} tabindex="0">${this.text}</code>
    `;
  }

  async #copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(this.text);
      this.outcome = 'Copied';
    } catch {
      // A plain http page has no navigator.clipboard.
      getSelection()?.selectAllChildren(this.querySelector('code') ?? this);
      this.outcome = document.execCommand('copy') ? 'Copied' : 'Selected: copy it with your keyboard';
    }
  }
}

customElements.define('gw-copy', Copyable);

export function copyable(label: string, text: string, element?: Ref<Copyable>): TemplateResult {
  return html`<gw-copy ${ref(element)} .label=${label} .text=${text}></gw-copy>`;
}
