import type { Candidate } from '../types.ts';
import { element, setText } from './dialog.ts';

/** The weakest signal, in dBm, that earns each bar after the first. */
const BAR_THRESHOLDS = [-85, -72, -60];

let lastRowId = 0;

class Row {
  readonly #name = element('bdi', { class: 'name' });
  readonly #details = element('bdi', { class: 'details', id: `details-${++lastRowId}` });
  readonly #strength = element('span', { class: 'strength', id: `strength-${lastRowId}` });
  readonly #bars = element('span', { class: 'bars' }, ...[1, 2, 3, 4].map(() => element('i')));
  readonly option = element(
    'div',
    {
      role: 'option',
      id: `row-${lastRowId}`,
      'aria-describedby': `${this.#details.id} ${this.#strength.id}`,
    },
    element('span', { class: 'device' }, this.#name, this.#details),
    this.#strength,
    this.#bars,
  );

  update({ id, name, label, rssi, busy }: Candidate, isAmbiguous: boolean): void {
    const title = name || 'Unknown device';
    const shortId = `ID ${id
      .replace(/[^a-z\d]/gi, '')
      .slice(0, 4)
      .toUpperCase()}`;
    this.option.setAttribute('aria-label', title);
    setText(this.#name, title);
    setText(this.#details, [label, isAmbiguous && shortId, busy && 'In use'].filter(Boolean).join(' · '));
    setText(this.#strength, rssi === undefined ? '' : `${rssi} dBm`.replace('-', '−'));
    const bars = rssi === undefined ? 0 : 1 + BAR_THRESHOLDS.filter((least) => rssi >= least).length;
    [...this.#bars.children].forEach((bar, index) => bar.classList.toggle('lit', index < bars));
  }
}

/** A listbox of candidates. Rows keep their order, so that none moves from under a finger. */
export class DeviceList {
  readonly listbox = element('div', {
    role: 'listbox',
    'aria-label': 'Devices',
    tabindex: '0',
    autofocus: '',
  });
  selected: string | undefined;

  readonly #rows = new Map<string, Row>();
  readonly #onSelect: () => void;
  readonly #onConfirm: () => void;

  constructor(onSelect: () => void, onConfirm: () => void) {
    this.#onSelect = onSelect;
    this.#onConfirm = onConfirm;
    this.listbox.addEventListener('keydown', (event) => this.#press(event));
  }

  update(candidates: Candidate[]): void {
    const present = new Set(candidates.map(({ id }) => id));
    for (const [id, row] of this.#rows) {
      if (present.has(id)) continue;
      row.option.remove();
      this.#rows.delete(id);
      if (id === this.selected) this.#select(undefined);
    }
    const looks = ({ name, label }: Candidate): string => `${name ?? ''}\n${label ?? ''}`;
    const alike = new Map<string, number>();
    for (const look of candidates.map(looks)) alike.set(look, (alike.get(look) ?? 0) + 1);
    for (const candidate of candidates) {
      const row = this.#rows.get(candidate.id) ?? this.#add(candidate.id);
      row.update(candidate, alike.get(looks(candidate)) !== 1);
    }
  }

  #add(id: string): Row {
    const row = new Row();
    row.option.setAttribute('aria-selected', 'false');
    row.option.addEventListener('click', () => this.#select(id));
    row.option.addEventListener('dblclick', this.#onConfirm);
    this.#rows.set(id, row);
    this.listbox.append(row.option);
    return row;
  }

  #select(selected: string | undefined): void {
    this.selected = selected;
    this.listbox.removeAttribute('aria-activedescendant');
    for (const [id, { option }] of this.#rows) {
      option.setAttribute('aria-selected', String(id === selected));
      if (id !== selected) continue;
      this.listbox.setAttribute('aria-activedescendant', option.id);
      option.scrollIntoView({ block: 'nearest' });
    }
    this.#onSelect();
  }

  #press(event: KeyboardEvent): void {
    const ids = [...this.#rows.keys()];
    const at = ids.indexOf(this.selected ?? '');
    const moves: Record<string, number> = {
      ArrowDown: at + 1,
      ArrowUp: at - 1,
      Home: 0,
      End: Infinity,
      ' ': at,
    };
    const target = moves[event.key];
    if (event.key === 'Enter') this.#onConfirm();
    else if (target !== undefined) this.#select(ids[Math.max(0, Math.min(target, ids.length - 1))]);
    else return;
    event.preventDefault();
  }
}
