import { html, nothing, type TemplateResult } from 'lit';
import { api } from '../api.ts';
import { personName, siteName } from '../people.ts';
import type { Token } from '../records.ts';
import { scopeWords } from '../rules.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { textField, type Option } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { badge, count, foldLong, heading, needsTenant, twoLines } from '../ui/pieces.ts';
import { rowAction, table } from '../ui/table.ts';
import { tenantField } from '../ui/tenant-field.ts';
import { when } from '../ui/time.ts';
import { toast } from '../ui/toast.ts';
import { placeColumns } from './cells.ts';
import { showExtension } from './extension.ts';
import { Listing } from './listing.ts';
import { createToken } from './token-form.ts';

const REFRESH_MS = 10_000;
const KINDS: Option[] = [
  ['other', 'Ordinary tokens'],
  ['app', "Apps' tokens"],
  ['explorer', "The explorer's tokens"],
  ['all', 'All'],
];

function titleOf({ label, subject, origins }: Token): string {
  return label ?? (subject && personName(subject)) ?? origins?.map(siteName)[0] ?? 'No label';
}

function tokenCell(token: Token): TemplateResult {
  const { id, label, subject } = token;
  const user = label && subject ? html`For <bdi>${personName(subject)}</bdi><br />` : nothing;
  return twoLines(titleOf(token), html`${user}<code>${id}</code>`);
}

/** Nothing is known of one that was signed offline and then revoked. */
function ifIssuedHere(cell: (token: Token) => unknown): (token: Token) => unknown {
  return (token) => (token.expiresAt ? cell(token) : '–');
}

function allows(token: Token): TemplateResult {
  const words = [...scopeWords(token), ...(token.extension ? ['in the extension'] : [])];
  const { devices = [] } = token;
  const scope = foldLong(devices, count(devices.length, 'rule'), html`<span>${words.join(', ')}</span>`);
  return twoLines(token.origins?.map(siteName).join(', ') ?? 'Any site', scope);
}

class Tokens extends Screen {
  readonly #tokens = new Listing<Token>(this, {
    route: 'tokens',
    noun: 'token',
    filters: { issuedFor: 'other' },
    cursorOf: ({ createdAt, id }) => `${createdAt},${id}`,
    refreshMs: REFRESH_MS,
  });

  override render(): unknown {
    const tokens = this.#tokens;
    const text = "A token lets a page use a tenant's devices, for a time.";
    const hasTenants = site.tenantNames.length > 0;
    const actions = html`<button @click=${showExtension}>Browser extension</button
      ><button class="primary" @click=${() => createToken(() => tokens.narrow())}>New token</button>`;
    return html`${heading('Tokens', text, hasTenants ? actions : nothing)}${hasTenants ? this.#content() : needsTenant('access', 'Every token belongs to a tenant.')}`;
  }

  #content(): TemplateResult {
    const tokens = this.#tokens;
    const none = 'A new token comes as a script tag to paste into your page.';
    return html`
      ${tokens.toolbar('Search by label, user, site or id', tokens.menu('Show', 'issuedFor', KINDS))}
      ${tokens.view((rows) => this.#list(rows), { icon: 'access', title: 'No tokens in force', text: none })}
      <div class="card line">
        <p class="muted">
          Tokens that your back end signs itself are not listed, since this server never sees them made.
        </p>
        <button @click=${() => this.#revokeUnlisted()}>Revoke an unlisted token</button>
      </div>
    `;
  }

  #list(rows: Token[]): TemplateResult {
    return table({
      label: 'Tokens',
      rows,
      key: ({ tenant, id }) => `${tenant}/${id}`,
      columns: {
        Token: tokenCell,
        ...placeColumns(),
        Allows: ifIssuedHere(allows),
        'Last used': ifIssuedHere(({ usedAt, createdAt }) =>
          twoLines(usedAt ? when(usedAt) : 'Not yet', html`Made ${when(createdAt)}`),
        ),
        Expires: ({ expiresAt, revokedAt }) =>
          revokedAt || !expiresAt ? badge('bad', 'Revoked') : when(expiresAt),
      },
      actions: (token) =>
        token.revokedAt
          ? nothing
          : rowAction('Revoke', token.label ?? token.id, () => this.#revoke(token), 'danger'),
    });
  }

  #revoke({ id, label, tenant }: Token): void {
    confirmThen(
      `Revoke ${label ?? 'this token'}?`,
      `Pages that use ${id} lose their devices at once.`,
      'Revoke',
      () => this.#send(tenant, id),
    );
  }

  #revokeUnlisted(): void {
    const hint = 'Paste the whole token, or its id. Pages that use it lose their devices at once.';
    formDialog({
      title: 'Revoke an unlisted token',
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
