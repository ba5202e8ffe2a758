import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { api } from '../api.ts';
import type { Rule } from '../records.ts';
import { ruleText, splitRule } from '../rules.ts';
import { site } from '../site.ts';
import { group, options, tick, type Values } from './form.ts';
import { icon } from './icons.ts';
import { Part } from './part.ts';
import { count } from './pieces.ts';

const TYPING_PAUSE_MS = 400;

const KINDS = [
  { kind: 'prefix', text: 'Name starts with', example: 'Polar' },
  { kind: 'name', text: 'Name is', example: 'Polar H10' },
  { kind: 'address', text: 'Address is', example: 'AA:BB:CC:DD:EE:FF' },
  { kind: 'service', text: 'Advertises service', example: 'heart_rate or 180D' },
  { kind: 'company', text: 'Company id is', example: '0x004c' },
];

interface Row {
  kind: string;
  value: string;
  /** The rule as it is stored, if the row began as one. */
  stored?: Rule;
  /** How many devices it matches, in words. */
  matches?: string;
  timer?: number;
}

interface Matches {
  devices: number;
  rules: { matches: number }[];
}

class RulesInput extends Part {
  rows: Row[] = [];

  override render(): unknown {
    return html`
      ${repeat(
        this.rows,
        (row) => row,
        (row, index) => this.#row(row, `Rule ${index + 1}`),
      )}
      <button type="button" class="quiet" @click=${() => this.#add()}>Add a rule</button>
    `;
  }

  #row(row: Row, label: string): TemplateResult {
    const kindChanged = ({ target }: Event): void => {
      row.kind = (target as HTMLSelectElement).value;
      this.#changed(row);
    };
    const valueChanged = ({ target }: Event): void => {
      row.value = (target as HTMLInputElement).value;
      this.#changed(row);
    };
    return html`<div class="rule">
        <select name="ruleKind" aria-label="${label} kind" @change=${kindChanged}>
          ${options(
            KINDS.map(({ kind, text }) => [kind, text]),
            row.kind,
          )}
        </select>
        <input
          name="ruleValue"
          aria-label="${label} value"
          value=${row.value}
          @input=${valueChanged}
          aria-describedby="devices-notes"
          placeholder=${KINDS.find(({ kind }) => kind === row.kind)?.example ?? ''}
          autocomplete="off"
          autocapitalize="off"
          spellcheck="false"
        />
        <button type="button" class="quiet" aria-label="Remove ${label}" @click=${() => this.#remove(row)}>
          ${icon('close')}
        </button>
        <input type="hidden" name="ruleStored" value=${JSON.stringify(row.stored ?? null)} />
      </div>
      <small aria-live="polite">${row.matches ?? nothing}</small>`;
  }

  #changed(row: Row): void {
    row.matches = undefined;
    this.requestUpdate();
    clearTimeout(row.timer);
    // Only an operator may know what is on the air.
    if (!site.isOperator || !row.value.trim()) return;
    row.timer = window.setTimeout(() => void this.#count(row), TYPING_PAUSE_MS);
  }

  async #count(row: Row): Promise<void> {
    const form = this.closest('form');
    if (!this.isConnected || !form) return;
    const { timer, kind, value } = row;
    const fields = new FormData(form);
    const [tenant, gateway] = ['tenant', 'gateway'].map((name) => fields.get(name) || undefined);
    // A rule may be half typed, or no gateway online. Saving says what is wrong with a rule.
    const found = await api<Matches>('POST', 'matches', {
      tenant,
      gateway,
      devices: [`${kind}=${value}`],
    }).catch(() => undefined);
    if (!found || row.timer !== timer || row.value !== value) return;
    const counts = found.rules.map(({ matches }) => matches).join(' and ');
    row.matches = `Matches ${counts} of ${count(found.devices, 'device')} now.`;
    this.requestUpdate();
  }

  async #add(): Promise<void> {
    this.rows.push({ kind: 'prefix', value: '' });
    this.requestUpdate();
    await this.updateComplete;
    this.querySelector<HTMLElement>('.rule:last-of-type select')?.focus();
  }

  #remove(row: Row): void {
    this.rows = this.rows.filter((other) => other !== row);
    this.querySelector<HTMLElement>(':scope > button')?.focus();
    this.requestUpdate();
  }
}

customElements.define('gw-rules', RulesInput);

/** Chooses between every device, for which `rules` is left out, and those that match any rule. */
export function rulesField(everything: string, rules: Rule[] | undefined, hint?: string): TemplateResult {
  const rows = (rules ?? []).map((stored) => {
    const [kind, value] = splitRule(stored);
    return { kind, value, stored };
  });
  const choice = { name: 'reach', type: 'radio' } as const;
  return group(
    { name: 'devices', label: 'Devices', hint },
    html`
      ${tick({ ...choice, value: 'all', label: everything, checked: !rules })}
      ${tick({ ...choice, value: 'rules', label: 'Only those that match a rule', checked: !!rules })}
      <gw-rules .rows=${rows.length > 0 ? rows : [{ kind: 'prefix', value: '' }]}></gw-rules>
    `,
  );
}

/** The server tidies a rule that is text, so one that was not edited goes back as it is stored. */
export function readRules(values: Values): (string | Rule)[] | undefined {
  if (values.text('reach') === 'all') return undefined;
  const kinds = values.all('ruleKind');
  const stored = values.all('ruleStored').map((json) => JSON.parse(json) as Rule | null);
  return values.all('ruleValue').flatMap((value, index): (string | Rule)[] => {
    const [text, before] = [`${kinds[index]}=${value}`, stored[index]];
    if (before && ruleText(before) === text) return [before];
    return value.trim() ? [text] : [];
  });
}
