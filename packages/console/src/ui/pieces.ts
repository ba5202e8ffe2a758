// Small pieces of markup that the screens share.
import { html, nothing, type TemplateResult } from 'lit';
import { icon, type IconName } from './icons.ts';

const MAX_UNFOLDED = 5;

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export const loading = html`<p class="loading">Loading…</p>`;

export function badge(tone: Tone, text: string): TemplateResult {
  return html`<span class="badge ${tone}">${text}</span>`;
}

export function chips(words: string[]): TemplateResult {
  return html`<span class="chips">${words.map((word) => html`<code>${word}</code> `)}</span>`;
}

/** A list in a table's cell. A long one would fill the screen, so it waits behind its `summary`. */
export function foldLong({ length }: unknown[], summary: string, content: unknown): unknown {
  if (length <= MAX_UNFOLDED) return content;
  return html`<details>
    <summary>${summary}</summary>
    ${content}
  </details>`;
}

export function notice(tone: Tone, content: unknown): TemplateResult {
  return html`<p class="notice ${tone}" role=${tone === 'bad' ? 'alert' : nothing}>${content}</p>`;
}

/** The top of a screen. Its title takes the focus when the screen is opened. */
export function heading(title: string, text: string, actions?: unknown): TemplateResult {
  return html`<header class="heading">
    <div>
      <h1 tabindex="-1">${title}</h1>
      <p>${text}</p>
    </div>
    <div class="actions">${actions}</div>
  </header>`;
}

export function empty(name: IconName, title: string, text: unknown, action?: unknown): TemplateResult {
  return html`<div class="card empty">
    ${icon(name)}
    <h2>${title}</h2>
    <p>${text}</p>
    ${action}
  </div>`;
}

export function needsTenant(name: IconName, purpose: string): TemplateResult {
  const action = html`<a class="button primary" href="#/tenants">Go to tenants</a>`;
  return empty(name, 'Create a tenant first', purpose, action);
}

export function twoLines(first: unknown, second: unknown): TemplateResult {
  return html`<span class="two-lines"><bdi>${first}</bdi><small>${second}</small></span>`;
}

/** Terms and their values. One without a value is left out. */
export function facts(entries: [term: string, value: unknown][]): TemplateResult {
  const known = entries.filter(([, value]) => value !== undefined);
  return html`<dl class="facts">
    ${known.map(
      ([term, value]) =>
        html`<dt>${term}</dt>
          <dd>${value}</dd>`,
    )}
  </dl>`;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`;
}
