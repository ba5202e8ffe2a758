import { html, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { Rule } from '../records.ts';
import { splitRule } from '../rules.ts';
import { group, options, tick, type Values } from './form.ts';
import { icon } from './icons.ts';
import { Part } from './part.ts';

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
      this.requestUpdate();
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
        aria-describedby="devices-notes"
        placeholder=${KINDS.find(({ kind }) => kind === row.kind)?.example ?? ''}
        autocomplete="off"
        autocapitalize="off"
        spellcheck="false"
      />
      <button type="button" class="quiet" aria-label="Remove ${label}" @click=${() => this.#remove(row)}>
        ${icon('close')}
      </button>
    </div>`;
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
  const rows = (rules ?? []).map(splitRule).map(([kind, value]) => ({ kind, value }));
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

export function readRules(values: Values): string[] | undefined {
  if (values.text('reach') === 'all') return undefined;
  const kinds = values.all('ruleKind');
  return values
    .all('ruleValue')
    .flatMap((value, index) => (value.trim() ? [`${kinds[index]}=${value}`] : []));
}
