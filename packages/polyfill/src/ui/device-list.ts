import type { Candidate } from '../types.ts';
import { DeviceRow, fold } from './device-row.ts';
import { element } from './dialog.ts';
import type { Look } from './look.ts';

/** As in the style sheet. */
const ROW_PX = 52;
/** Keys that follow each other within this time spell one name. */
const TYPING_MS = 1000;
/** A finger that has lifted may be about to tap again. */
const LINGER_MS = 2000;
/** The most rows of departed devices that are kept so that others stay in place. */
const MAX_DEPARTED = 256;

/** A sorted listbox of candidates. While the user is at work in it, no row that they can see moves. */
export class DeviceList {
  readonly listbox = element('div', { role: 'listbox', tabindex: '0', autofocus: '' });
  selected: DeviceRow | undefined;
  /** In order, without those that the search leaves out. */
  shown: DeviceRow[] = [];

  readonly #rows = new Map<string, DeviceRow>();
  readonly #look: Look;
  readonly #onChange: () => void;
  readonly #onConfirm: () => void;
  #query = '';
  #pointedUntil = 0;
  #typed = '';
  #typedAt = -Infinity;

  constructor(look: Look, onChange: () => void, onConfirm: () => void) {
    this.#look = look;
    this.#onChange = onChange;
    this.#onConfirm = onConfirm;
    const { listbox } = this;
    listbox.setAttribute('aria-label', look.text('devices'));
    listbox.onkeydown = (event) => this.press(event);
    listbox.onpointerdown = listbox.onpointermove = ({ target }) => {
      if (target !== listbox) this.#pointedUntil = Infinity;
    };
    listbox.onpointerleave = () => {
      this.#pointedUntil = Math.min(this.#pointedUntil, performance.now() + LINGER_MS);
    };
  }

  update(candidates: Candidate[], query: string): void {
    const { listbox } = this;
    const rows = this.#rows;
    const looks = ({ name, label }: Candidate): string => `${name ?? ''}\n${label ?? ''}`;
    const alike = new Map<string, number>();
    for (const look of candidates.map(looks)) alike.set(look, (alike.get(look) ?? 0) + 1);
    const present = new Set<DeviceRow>();
    for (const candidate of candidates) {
      const row = rows.get(candidate.id) ?? this.#add(candidate.id);
      row.update(candidate, alike.get(looks(candidate)) ?? 1);
      present.add(row);
    }

    const words = fold(query).split(/\s/);
    const matching = new Set([...present].filter((row) => words.every((word) => row.words.includes(word))));
    const isSameView = query === this.#query && matching.size > 0;
    const isInUse = this.selected || listbox.scrollTop > 0 || performance.now() < this.#pointedUntil;
    const isHeld = isSameView && isInUse && rows.size - present.size < MAX_DEPARTED;
    const held = new Set(
      isHeld ? this.shown.slice(0, Math.ceil((listbox.scrollTop + listbox.clientHeight) / ROW_PX)) : [],
    );
    for (const [id, row] of rows) {
      if (!present.has(row)) {
        if (held.has(row)) row.update(row.candidate, 0);
        else rows.delete(id);
      }
      if (!held.has(row) && !matching.has(row)) row.option.remove();
    }
    this.shown = [...new Set([...held, ...[...matching].sort((a, b) => a.rank - b.rank)])];
    this.#arrange();
    if (!isSameView) listbox.scrollTop = 0;
    this.#query = query;
    if (this.selected && !matching.has(this.selected)) this.#select(undefined);
  }

  press(event: KeyboardEvent): void {
    const { key, timeStamp } = event;
    if (event.ctrlKey || event.metaKey) return;
    const rows = this.shown.filter(isPresent);
    const at = rows.indexOf(this.selected as DeviceRow);
    const page = Math.floor(this.listbox.clientHeight / ROW_PX);
    if (timeStamp - this.#typedAt > TYPING_MS) this.#typed = '';
    const moves: Record<string, number> = {
      ArrowDown: at + 1,
      ArrowUp: at - 1,
      PageDown: at + page,
      PageUp: at - page,
      Home: 0,
      End: Infinity,
      ' ': at,
    };
    const target = key === ' ' && this.#typed ? undefined : moves[key];
    if (key === 'Enter' && this.selected) {
      this.#onConfirm();
    } else if (key === 'Enter' || target !== undefined) {
      this.#typed = '';
      this.#select(rows[Math.max(0, Math.min(target ?? 0, rows.length - 1))], true);
    } else if (key.length === 1) {
      const letter = fold(key);
      // One letter, pressed again and again, steps through the names that begin with it.
      const isStep = !this.#typed || this.#typed === letter;
      const begins = (start: string, from: number): DeviceRow | undefined =>
        [...rows.slice(from), ...rows].find((row) => row.words.startsWith(start));
      const longer = this.#typed && begins(this.#typed + letter, at);
      this.#typed = isStep && !longer ? letter : this.#typed + letter;
      this.#typedAt = timeStamp;
      this.#select(longer || (isStep && begins(letter, at + 1)) || this.selected, true);
    } else {
      return;
    }
    event.preventDefault();
  }

  #add(id: string): DeviceRow {
    const row = new DeviceRow(this.#look);
    row.option.onclick = () => isPresent(row) && this.#select(row);
    row.option.ondblclick = () => row === this.selected && this.#onConfirm();
    this.#rows.set(id, row);
    return row;
  }

  /** Touches only the rows that have changed places. */
  #arrange(): void {
    let next = this.listbox.firstChild;
    for (const { option } of this.shown) {
      if (next?.nextSibling === option) {
        next.remove();
        next = option;
      }
      if (next === option) next = option.nextSibling;
      else this.listbox.insertBefore(option, next);
    }
  }

  #select(row: DeviceRow | undefined, isByKey = false): void {
    this.selected?.option.setAttribute('aria-selected', 'false');
    this.selected = row;
    row?.option.setAttribute('aria-selected', 'true');
    this.listbox.setAttribute('aria-activedescendant', row?.option.id ?? '');
    if (isByKey) row?.option.scrollIntoView({ block: 'nearest' });
    this.#onChange();
  }
}

function isPresent({ option }: DeviceRow): boolean {
  return option.getAttribute('aria-disabled') !== 'true';
}
