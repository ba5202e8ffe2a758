import { html, nothing, type TemplateResult } from 'lit';
import { api } from '../api.ts';
import type { Token } from '../records.ts';
import { scopeWords } from '../rules.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { textField } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { badge, chips, empty, heading, needsTenant, twoLines } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { rowAction, table } from '../ui/table.ts';
import { tenantField } from '../ui/tenant-field.ts';
import { when } from '../ui/time.ts';
import { toast } from '../ui/toast.ts';
import { showExtension } from './extension.ts';
import { createToken } from './token-form.ts';

const SHOWN = 200;
const REFRESH_MS = 10_000;

class Tokens extends Screen {
  readonly #tokens = new Resource(this, () => api<Token[]>('GET', `tokens?limit=${SHOWN}`), REFRESH_MS);

  override render(): unknown {
    if (site.tenantNames.length === 0)
      return needsTenant('access', "A token lets a page use a tenant's devices.");
    const actions = html`
      <button @click=${showExtension}>Browser extension</button>
      <button @click=${() => this.#revokeAny()}>Revoke a token</button>
      <button class="primary" @click=${() => createToken(() => void this.#tokens.reload())}>New token</button>
    `;
    return html`
      ${heading(undefined, "A token lets a page use a tenant's devices, for a time.", actions)}
      ${this.#tokens.view((tokens) =>
        tokens.length > 0
          ? this.#list(tokens)
          : empty(
              'access',
              'No tokens in force',
              'A new token comes as a script tag to paste into your page.',
            ),
      )}
    `;
  }

  #list(rows: Token[]): TemplateResult {
    const list = table({
      label: 'Tokens',
      rows,
      key: ({ tenant, id }) => `${tenant}/${id}`,
      columns: {
        Token: ({ id, label, subject }) =>
          twoLines(
            [label, subject].filter(Boolean).join(', ') || 'Anyone who has it',
            html`<code>${id}</code>`,
          ),
        Tenant: site.isOperator && (({ tenant }) => tenant),
        Gateway: site.isHub && (({ gateway }) => gateway ?? '–'),
        // Nothing is known of the scope of one that was signed offline and then revoked.
        Origins: ({ origins, expiresAt }) => (expiresAt ? (origins?.join(', ') ?? 'Any') : '–'),
        Allows: (token) =>
          token.expiresAt ? chips([...scopeWords(token), ...(token.extension ? ['extension'] : [])]) : '–',
        Expires: ({ expiresAt, revokedAt }) =>
          revokedAt || !expiresAt ? badge('bad', 'Revoked') : when(expiresAt),
      },
      actions: (token) =>
        token.revokedAt ? nothing : rowAction('Revoke', token.id, () => this.#revoke(token), 'danger'),
    });
    return html`${list}${rows.length === SHOWN ? html`<p class="muted">These are the newest ${SHOWN}.</p>` : nothing}`;
  }

  #revoke({ id, tenant }: Token): void {
    confirmThen('Revoke this token?', `Pages that use ${id} lose their devices at once.`, 'Revoke', () =>
      this.#send(tenant, id),
    );
  }

  #revokeAny(): void {
    const hint = 'A whole token, or its id. This also reaches tokens that were signed offline.';
    formDialog({
      title: 'Revoke a token',
      verb: 'Revoke',
      isDestructive: true,
      body: html`${tenantField()}${textField({ name: 'token', label: 'Token', required: true, hint })}`,
      submit: (values) => this.#send(values.text('tenant'), values.text('token')),
    });
  }

  async #send(tenant: string | undefined, token: string | undefined): Promise<void> {
    await api('POST', 'tokens/revoke', { tenant, token });
    await this.#tokens.reload();
    toast('Revoked the token');
  }
}

customElements.define('gw-tokens', Tokens);
