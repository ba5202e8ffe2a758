import type { Candidate } from '../types.ts';
import { element, setText } from './dialog.ts';
import type { Look } from './look.ts';
import { BAR_THRESHOLDS } from './signal.ts';

/** A still device's signal wavers by several dB, which must not shuffle the list. */
const WAVER_DB = 10;

let lastId = 0;

/** One option of the chooser. */
export class DeviceRow {
  candidate!: Candidate;
  /** The lowest comes first: devices chosen before, then named ones, and within each the nearest. */
  rank = Infinity;
  /** Its visible text, as `fold` gives it. */
  words = '';

  readonly #look: Look;
  readonly #name = element('bdi', { class: 'name' });
  readonly #details = element('bdi', { class: 'details' });
  readonly #bars = BAR_THRESHOLDS.map(() => element('i'));
  readonly option = element(
    'div',
    { role: 'option', id: `row-${++lastId}`, 'aria-selected': 'false' },
    element('span', { class: 'device' }, this.#name, ' ', this.#details),
    element('span', { class: 'bars' }, ...this.#bars),
  );
  #shown = '';

  constructor(look: Look) {
    this.#look = look;
  }

  /** `alike` is how many rows share its name and label. It is 0 for a device that has gone. */
  update(candidate: Candidate, alike: number): void {
    const { id, name, label, rssi = -200, busy, known } = (this.candidate = candidate);
    const rank = (known ? 0 : name || label ? 1000 : 2000) - rssi;
    if (Math.abs(rank - this.rank) >= WAVER_DB) this.rank = rank;

    const bars = BAR_THRESHOLDS.filter((least) => alike && rssi >= least).length;
    const shown = [name, label, bars, busy, known, Math.min(alike, 2)].join('\n');
    if (shown === this.#shown) return;
    this.#shown = shown;

    const { text } = this.#look;
    const title = name || text('nameless');
    const details = [
      label,
      alike > 1 && `ID ${id.replace(/\W|_/g, '').slice(0, 6).toUpperCase()}`,
      known && text('known'),
      alike ? busy && text('busy') : text('gone'),
    ]
      .filter(Boolean)
      .join(' · ');
    const whole = `${title} ${details}`.trim();
    this.words = fold(whole);
    setText(this.#name, title);
    setText(this.#details, details);
    this.option.setAttribute('aria-label', whole);
    this.option.setAttribute('aria-description', text('signal', { bars }));
    this.option.setAttribute('aria-disabled', String(!alike));
    this.#bars.forEach((bar, index) => bar.classList.toggle('lit', index < bars));
  }
}

/** Drops case and accents, which nobody types when searching. */
export function fold(text: string): string {
  return text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
}
