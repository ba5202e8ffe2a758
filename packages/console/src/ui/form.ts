import { html, nothing, type TemplateResult } from 'lit';

/** What has been entered in a form. Fields are named as the admin API names them, so its errors find their field. */
export class Values {
  readonly #data: FormData;

  constructor(form: HTMLFormElement) {
    this.#data = new FormData(form);
  }

  all(name: string): string[] {
    return this.#data.getAll(name).filter((value) => typeof value === 'string');
  }

  text(name: string): string | undefined {
    return this.all(name)[0]?.trim() || undefined;
  }

  list(name: string): string[] | undefined {
    return this.text(name)
      ?.split(/[\s,]+/)
      .filter(Boolean);
  }

  /** True or left out, as the API's switches are. */
  flag(name: string): true | undefined {
    return this.#data.has(name) || undefined;
  }
}

export function clearErrors(form: HTMLFormElement): void {
  for (const slot of form.querySelectorAll('[data-error-of]')) slot.textContent = '';
  for (const input of form.querySelectorAll('[aria-invalid]')) input.removeAttribute('aria-invalid');
}

/** A message such as "url: Expected…" goes under that field, and any other to the end of the form. */
export function showError(form: HTMLFormElement, message: string): void {
  const [, name, cause = ''] = /^([\w.]+): (.*)$/s.exec(message) ?? [];
  const own = name && form.querySelector(`[data-error-of="${name}"]`);
  const slot = own || form.querySelector('[data-error-of=""]');
  slot?.replaceChildren(own ? cause : message);
  slot?.closest('details')?.setAttribute('open', '');
  const input = own ? form.querySelector<HTMLElement>(`[name="${name}"]`) : null;
  input?.setAttribute('aria-invalid', 'true');
  input?.focus();
  slot?.scrollIntoView({ block: 'nearest' });
}

export interface Field {
  name: string;
  label: string;
  hint?: string;
}

export function notes({ name, hint }: Omit<Field, 'label'>): TemplateResult {
  return html`<div id="${name}-notes" class="notes">
    <p class="error" role="alert" data-error-of=${name}></p>
    ${hint ? html`<small>${hint}</small>` : nothing}
  </div>`;
}

interface TextField extends Field {
  value?: string | number;
  placeholder?: string;
  type?: 'text' | 'url' | 'number';
  required?: boolean;
}

export function textField(field: TextField): TemplateResult {
  const { name, label, value = '', placeholder = '', type = 'text', required = false } = field;
  return html`<div class="field">
    <label for=${name}>${label}</label>
    <input
      id=${name}
      name=${name}
      type=${type}
      value=${value}
      placeholder=${placeholder}
      ?required=${required}
      aria-describedby="${name}-notes"
      autocomplete="off"
      autocapitalize="off"
      spellcheck="false"
    />
    ${notes(field)}
  </div>`;
}

/** A value, or a value and its text. */
export type Option = string | readonly [value: string, text: string];

export function options(choices: readonly Option[], chosen?: string): TemplateResult[] {
  return choices.map((choice) => {
    const [value, text] = typeof choice === 'string' ? [choice, choice] : choice;
    return html`<option value=${value} .selected=${value === chosen}>${text}</option>`;
  });
}

export function selectField(field: Field & { choices: readonly Option[]; value?: string }): TemplateResult {
  const { name, label, choices, value } = field;
  return html`<div class="field">
    <label for=${name}>${label}</label>
    <select id=${name} name=${name} aria-describedby="${name}-notes">
      ${options(choices, value)}
    </select>
    ${notes(field)}
  </div>`;
}

interface Tick extends Field {
  type?: 'checkbox' | 'radio';
  value?: string;
  checked?: boolean;
}

export function tick({
  name,
  label,
  hint,
  type = 'checkbox',
  value = 'on',
  checked = false,
}: Tick): TemplateResult {
  return html`<label class="tick">
    <input type=${type} name=${name} value=${value} ?checked=${checked} />
    <span>${label}${hint ? html` <small>${hint}</small>` : nothing}</span>
  </label>`;
}

export function group(field: Field, content: unknown): TemplateResult {
  return html`<fieldset class="field">
    <legend>${field.label}</legend>
    ${content}${notes(field)}
  </fieldset>`;
}

/** A select outside a form, which acts at once. A single option is plain text. */
export function picker(
  label: string,
  choices: readonly Option[],
  value: string | undefined,
  pick: (value: string) => void,
): TemplateResult {
  const [only, another] = choices;
  if (only !== undefined && another === undefined) {
    return html`<p class="picker">
      <span>${label}</span> <bdi>${typeof only === 'string' ? only : only[1]}</bdi>
    </p>`;
  }
  const changed = ({ target }: Event): void => pick((target as HTMLSelectElement).value);
  return html`<label class="picker"
    ><span>${label}</span
    ><select aria-label=${label} @change=${changed}>
      ${options(choices, value)}
    </select></label
  >`;
}
