import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';

export interface Table<Row> {
  label: string;
  rows: Row[];
  key: (row: Row) => string;
  /** By heading. One that is `false` is left out. */
  columns: Record<string, false | ((row: Row) => unknown)>;
  actions?: false | ((row: Row) => unknown);
}

/** On a phone each row becomes a card, whose cells carry their headings. */
export function table<Row>({ label, rows, key, columns, actions }: Table<Row>): TemplateResult {
  const shown = Object.entries(columns).flatMap(([title, cell]) => (cell ? [{ title, cell }] : []));
  const row = (each: Row): TemplateResult =>
    html`<tr>
      ${shown.map(({ title, cell }) => html`<td data-title=${title}><div>${cell(each)}</div></td>`)}
      ${actions ? html`<td class="row-actions"><div>${actions(each)}</div></td>` : nothing}
    </tr>`;
  return html`<div class="card flush">
    <table aria-label=${label}>
      <thead>
        <tr>
          ${shown.map(({ title }) => html`<th scope="col">${title}</th>`)}
          ${actions ? html`<th scope="col"><span class="unseen">Actions</span></th>` : nothing}
        </tr>
      </thead>
      <tbody>
        ${repeat(rows, key, row)}
      </tbody>
    </table>
  </div>`;
}

/** A row's button. `subject` tells it from those of other rows, for whoever does not see the row. */
export function rowAction(
  verb: string,
  subject: string,
  action: () => unknown,
  kind: 'danger' | '' = '',
): TemplateResult {
  return html`<button class="quiet ${kind}" aria-label="${verb} ${subject}" @click=${action}>
    ${verb}
  </button>`;
}
