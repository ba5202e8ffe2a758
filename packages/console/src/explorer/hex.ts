import { html, type TemplateResult } from 'lit';
import { toHex } from '../values/bytes.ts';

/** Bytes under a label, so that nobody takes 57 for a number. */
export function hex(bytes: Uint8Array): TemplateResult {
  if (bytes.length === 0) return html`<small>No bytes</small>`;
  return html`<span class="hex"><small>hex</small> <code>${toHex(bytes)}</code></span>`;
}
