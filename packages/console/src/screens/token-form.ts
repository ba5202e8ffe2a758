import { html, nothing } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { api } from '../api.ts';
import type { CreatedToken } from '../records.ts';
import { scriptTag } from '../script-tag.ts';
import { site } from '../site.ts';
import { copyable } from '../ui/copy.ts';
import { formDialog, showDialog } from '../ui/dialog.ts';
import { selectField, textField, tick, type Option } from '../ui/form.ts';
import { gatewayOption } from '../ui/gateway-choice.ts';
import { loopbackWarning } from '../ui/loopback-warning.ts';
import { Part } from '../ui/part.ts';
import { notice } from '../ui/pieces.ts';
import { qrCode } from '../ui/qr.ts';
import { readScope, scopeFields } from '../ui/scope-fields.ts';
import { chosenTenant } from '../ui/tenant-choice.ts';
import { tenantField } from '../ui/tenant-field.ts';
import { dateAndTime, fromNow } from '../ui/time.ts';

const LIVES = [
  ['15m', '15 minutes'],
  ['1h', '1 hour'],
  ['1d', '1 day'],
  ['7d', '7 days'],
  ['30d', '30 days'],
  ['1y', '1 year'],
] as const;

/** The tenant, and on a hub one of that tenant's gateways. */
class TokenOwner extends Part {
  #tenant = chosenTenant() ?? '';

  override render(): unknown {
    const gateways = site.gatewaysOf(this.#tenant).toSorted((a, b) => Number(b.online) - Number(a.online));
    const choices: Option[] = gateways.length > 0 ? gateways.map(gatewayOption) : [['', 'None yet']];
    return html`<div
      class="columns"
      @change=${(event: Event) => this.#changed(event.target as HTMLSelectElement)}
    >
      ${tenantField()}
      ${site.isHub ? keyed(this.#tenant, selectField({ name: 'gateway', label: 'Gateway', choices })) : nothing}
      ${selectField({ name: 'ttl', label: 'Expires after', choices: LIVES, value: '1d' })}
    </div>`;
  }

  #changed({ name, value }: HTMLSelectElement): void {
    if (name !== 'tenant') return;
    this.#tenant = value;
    this.requestUpdate();
  }
}

customElements.define('gw-token-owner', TokenOwner);

export function createToken(created: () => void): void {
  formDialog({
    title: 'New token',
    verb: 'Create',
    body: html`
      ${textField({ name: 'label', label: 'Label', placeholder: 'Reception tablet', hint: 'What it is for. The list and the audit log show this.' })}
      <gw-token-owner></gw-token-owner>
      ${textField({ name: 'origins', label: 'Origins', placeholder: 'Any', hint: 'The sites that may use it, such as https://app.example.com.' })}
      ${tick({ name: 'extension', label: 'For the browser extension', hint: 'The extension may use it on behalf of each site.' })}
      <details>
        <summary>Limit what it allows</summary>
        <div class="stack">
          ${scopeFields()}
          ${textField({ name: 'subject', label: 'Subject', placeholder: 'None', hint: 'The user it is for, whose chosen devices then follow them between browsers.' })}
        </div>
      </details>
    `,
    async submit(values) {
      const texts = ['label', 'tenant', 'gateway', 'ttl', 'subject'].map(
        (name) => [name, values.text(name)] as const,
      );
      const input = {
        ...Object.fromEntries(texts),
        origins: values.list('origins'),
        extension: values.flag('extension'),
        ...readScope(values),
      };
      const token = await api<CreatedToken>('POST', 'tokens', input);
      created();
      return () => (token.extension ? showExtensionToken(token) : showToken(token));
    },
  });
}

function showExtensionToken({ token, expiresAt }: CreatedToken): void {
  showDialog(
    'Your token is ready',
    html`
      ${notice('plain', html`<b>Expires ${fromNow(expiresAt)}</b> (${dateAndTime(expiresAt)}). It is shown this once. Paste these into the extension's options.`)}
      ${copyable('Gateway address', site.publicUrl)} ${copyable('Token', token)} ${loopbackWarning()}
    `,
  );
}

function showToken({ token, expiresAt, origins }: CreatedToken): void {
  const page = origins?.[0] ? `${origins[0]}/` : `${site.publicUrl}/examples/heart-rate/`;
  const link = `${page}#gattway=${token}`;
  const isMixed =
    site.publicUrl.startsWith('http:') && origins?.some((origin) => origin.startsWith('https:'));
  showDialog(
    'Your token is ready',
    html`
      ${notice('plain', html`<b>Expires ${fromNow(expiresAt)}</b> (${dateAndTime(expiresAt)}). It is shown this once, and anyone who can read your page can use it.`)}
      ${copyable('Script tag', scriptTag(`data-token="${token}"`, origins))}
      <p class="muted">
        With <code>data-mode="auto"</code> instead, visitors whose browser has Bluetooth use their own.
      </p>
      ${isMixed ? notice('warn', 'An https page needs this server on https too. Safari refuses anything else.') : nothing}
      <div class="beside">
        ${qrCode(link)}
        <div class="stack">
          <h3>Try it on a phone</h3>
          <p class="muted">
            The code opens
            <a href=${link} target="_blank" rel="noreferrer">${origins?.[0] ?? 'the heart-rate example'}</a>
            with the token.
            ${origins ? html`The page's tag needs <code>data-token-from="fragment"</code> to take it.` : nothing}
          </p>
          ${loopbackWarning()}
        </div>
      </div>
      <details>
        <summary>The token alone</summary>
        ${copyable('Token', token)}
      </details>
    `,
  );
}
