import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { Part } from '../ui/part.ts';
import { clockTime } from '../ui/time.ts';
import { toHex } from '../values/bytes.ts';
import { downloadCsv } from '../values/download.ts';
import { hex } from './hex.ts';
import { log, MAX_ENTRIES, type Entry } from './log.ts';

const SHOWN_ENTRIES = 100;
/** A device may notify hundreds of times a second. */
const REDRAW_MS = 200;

function exportLog(): void {
  downloadCsv(
    'explorer',
    ['Time', 'Device', 'Action', 'Attribute', 'UUID', 'Hex', 'Value', 'Error'],
    log.entries.map(({ at, device, action, attribute, bytes, text, error }) => [
      at.toISOString(),
      device,
      action,
      attribute?.title,
      attribute?.uuid,
      bytes && toHex(bytes),
      text,
      error,
    ]),
  );
}

function line({ at, device, action, attribute, bytes, text, error }: Entry): TemplateResult {
  return html`<li>
    ${clockTime(at)} <span class="muted">${action}</span> <bdi>${attribute?.title ?? device}</bdi>
    <span class="outcome">
      ${text ? html`<bdi>${text}</bdi>` : nothing} ${bytes ? hex(bytes) : nothing}
      ${error ? html`<span class="error">${error}</span>` : nothing}
    </span>
  </li>`;
}

function extent(): string {
  const { length } = log.entries;
  const number = (amount: number): string => amount.toLocaleString('en');
  if (log.dropped > 0) return `The last ${number(MAX_ENTRIES)} of ${number(length + log.dropped)} entries`;
  return `${number(length)} ${length === 1 ? 'entry' : 'entries'}`;
}

class LogCard extends Part {
  #isOpen = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  override connectedCallback(): void {
    super.connectedCallback();
    log.addEventListener('change', this.#changed);
    this.requestUpdate();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    log.removeEventListener('change', this.#changed);
  }

  override render(): unknown {
    const toggled = ({ target }: Event): void => {
      this.#isOpen = (target as HTMLDetailsElement).open;
      this.requestUpdate();
    };
    return html`<section class="card flush" aria-label="Log">
      <details class="fold" @toggle=${toggled}>
        <summary>
          <h2>Log</h2>
          <small>${extent()}</small>
        </summary>
        ${this.#isOpen ? this.#body() : nothing}
      </details>
    </section>`;
  }

  #body(): TemplateResult {
    const { entries } = log;
    const shown = entries.slice(-SHOWN_ENTRIES).reverse();
    return html`<div class="attribute">
      <div class="line">
        <small>
          Reads, writes and notifications, the latest first.
          ${entries.length > shown.length ? `${SHOWN_ENTRIES} are shown, and the export has the rest too.` : nothing}
        </small>
        <div class="actions">
          <button @click=${exportLog}>Export CSV</button>
          <button class="quiet" @click=${() => log.clear()}>Clear</button>
        </div>
      </div>
      ${
        shown.length > 0
          ? html`<ol class="entries" aria-label="Entries" tabindex="0">
              ${repeat(shown, (entry) => entry, line)}
            </ol>`
          : nothing
      }
    </div>`;
  }

  readonly #changed = (): void => {
    if (this.#timer) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.requestUpdate();
    }, REDRAW_MS);
  };
}

customElements.define('gw-log', LogCard);
