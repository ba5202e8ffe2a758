import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { Gateway } from '../records.ts';
import { Part } from '../ui/part.ts';
import { columnsOf, exploreCell, type Column } from './columns.ts';
import type { Device } from './device.ts';
import { sortOf, type View } from './view.ts';

/** Only this many rows are in the page at a time. They move on by a step as it scrolls. */
const [DRAWN_ROWS, STEP] = [100, 25];

/**
 * A grid with one tab stop. Fires `choose` with an address, and `sort` with a view's `sort`.
 * Its rows have one height and are placed by their index, which a `<table>` does not allow.
 */
export class DeviceTable extends Part {
  static override properties = { rows: {}, gateway: {}, view: {}, chosen: {} };
  declare rows: Device[];
  declare gateway: Gateway;
  declare view: View;
  declare chosen: string | undefined;

  /** The address of the row that has the tab stop. */
  #active: string | undefined;
  #firstDrawn = 0;
  #focused: HTMLElement | null = null;

  /** Whether a row that moved now would move from under someone. A finger gives no warning before it taps. */
  get isInUse(): boolean {
    const isPointedAt = this.querySelector('.device-rows:is(:hover, :focus-within)') !== null;
    return isPointedAt || this.scrollTop > 0 || matchMedia('(hover: none)').matches;
  }

  async focusRow(address: string | undefined): Promise<void> {
    this.#active = address;
    this.requestUpdate();
    await this.updateComplete;
    const row = this.querySelector<HTMLElement>('.device[tabindex="0"]');
    row?.focus({ preventScroll: true });
    row?.scrollIntoView({ block: 'nearest' });
  }

  override firstUpdated(): void {
    // Or Firefox would make a tab stop of what scrolls.
    this.tabIndex = -1;
    this.addEventListener('scroll', () => this.#scrolled(), { passive: true });
  }

  override willUpdate(): void {
    this.#focused = this.contains(document.activeElement) ? (document.activeElement as HTMLElement) : null;
  }

  /** A row that is moved in the page loses the focus, and a link may go while it has it. */
  override updated(): void {
    if (!this.#focused || this.contains(document.activeElement)) return;
    const fallback = this.querySelector<HTMLElement>('.device[tabindex="0"]');
    (this.#focused.isConnected ? this.#focused : fallback)?.focus({ preventScroll: true });
  }

  override render(): unknown {
    const columns = columnsOf(this.gateway);
    const active = this.#activeIndex();
    const first = Math.max(0, Math.min(this.#firstDrawn, this.rows.length - DRAWN_ROWS));
    const drawn = [...this.rows.entries()].filter(
      ([index]) => index === active || (index >= first && index < first + DRAWN_ROWS),
    );
    return html`<div role="grid" aria-label="Devices" aria-rowcount=${this.rows.length + 1}>
      <div role="row" class="device-headings" aria-rowindex="1" @keydown=${this.#keyInHeadings}>
        ${columns.map((column) => this.#heading(column))}
        <div role="columnheader" data-column="explore"><span class="unseen">Explorer</span></div>
      </div>
      <div class="device-rows" .style=${`--rows: ${this.rows.length}`} @keydown=${this.#keyInRows}>
        ${repeat(
          drawn,
          ([, { address }]) => address,
          ([index, device]) => this.#row(device, index, index === active, columns),
        )}
      </div>
    </div>`;
  }

  #heading({ id, title }: Column): TemplateResult {
    const { by, isReversed } = sortOf(this.view);
    // The strongest signal comes first, and that is the greatest number.
    const direction = isReversed === (id === 'signal') ? 'ascending' : 'descending';
    const sort = by === id && !isReversed ? `-${id}` : id;
    return html`<div role="columnheader" data-column=${id} aria-sort=${by === id ? direction : nothing}>
      <button tabindex="-1" @click=${() => this.#fire('sort', sort)}>${title}</button>
    </div>`;
  }

  #row(device: Device, index: number, isActive: boolean, columns: Column[]): TemplateResult {
    const clicked = ({ target }: Event): void => {
      if (!(target as Element).closest('a')) this.#fire('choose', device.address);
    };
    const focused = (): void => {
      this.#active = device.address;
      this.requestUpdate();
    };
    return html`<div
      role="row"
      class="device"
      tabindex=${isActive ? 0 : -1}
      aria-rowindex=${index + 2}
      aria-selected=${device.address === this.chosen}
      .style=${`--index: ${index}`}
      @click=${clicked}
      @focusin=${focused}
    >
      ${columns.map(({ id, cell }) => html`<div role="gridcell" data-column=${id}>${cell(device)}</div>`)}
      <div role="gridcell" data-column="explore">${exploreCell(device, this.gateway)}</div>
    </div>`;
  }

  #activeIndex(): number {
    const wanted = this.#active ?? this.chosen;
    return Math.max(
      0,
      this.rows.findIndex(({ address }) => address === wanted),
    );
  }

  #rowHeight(): number {
    return this.querySelector('.device')?.getBoundingClientRect().height || Infinity;
  }

  #scrolled(): void {
    const first = (Math.floor(this.scrollTop / this.#rowHeight() / STEP) - 1) * STEP;
    if (first !== this.#firstDrawn) this.requestUpdate();
    this.#firstDrawn = first;
  }

  readonly #keyInRows = (event: KeyboardEvent): void => {
    if (event.altKey || event.metaKey) return;
    const [at, last] = [this.#activeIndex(), this.rows.length - 1];
    const page = Math.max(1, Math.floor(this.clientHeight / this.#rowHeight()) - 1);
    const moves: Record<string, number> = {
      ArrowDown: at + 1,
      ArrowUp: at - 1,
      ArrowLeft: at,
      PageDown: at + page,
      PageUp: at - page,
      Home: 0,
      End: last,
    };
    const { key } = event;
    const [to, target] = [moves[key], event.target as HTMLElement];
    if (key === 'ArrowUp' && at === 0) this.#headingButtons()[0]?.focus();
    else if (to !== undefined) void this.focusRow(this.rows[Math.max(0, Math.min(to, last))]?.address);
    else if (key === 'ArrowRight') target.querySelector('a')?.focus();
    else if (key === 'Enter' || key === ' ') target.click();
    else return;
    event.preventDefault();
  };

  readonly #keyInHeadings = (event: KeyboardEvent): void => {
    if (event.altKey || event.metaKey) return;
    const buttons = this.#headingButtons();
    const at = buttons.indexOf(event.target as HTMLElement);
    if (event.key === 'ArrowDown') void this.focusRow(this.rows[0]?.address);
    else if (event.key === 'ArrowLeft') buttons[at - 1]?.focus();
    else if (event.key === 'ArrowRight') buttons[at + 1]?.focus();
    else return;
    event.preventDefault();
  };

  /** A narrow table hides some. */
  #headingButtons(): HTMLElement[] {
    const buttons = this.querySelectorAll<HTMLElement>('.device-headings button');
    return [...buttons].filter(({ offsetWidth }) => offsetWidth > 0);
  }

  #fire(type: 'choose' | 'sort', detail: string): void {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}

customElements.define('gw-device-table', DeviceTable);
