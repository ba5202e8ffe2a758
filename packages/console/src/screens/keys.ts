import { html, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import type { CreatedKey, Key } from '../records.ts';
import { site } from '../site.ts';
import { copyable } from '../ui/copy.ts';
import { confirmThen, formDialog, showDialog } from '../ui/dialog.ts';
import { group, selectField, textField, tick } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { badge, empty, heading, notice, twoLines } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { rowAction, table } from '../ui/table.ts';
import { tenantField } from '../ui/tenant-field.ts';
import { isPast, when } from '../ui/time.ts';
import { toast } from '../ui/toast.ts';

const KINDS = {
  api: { label: 'API key', hint: 'Your back end asks this server for tokens.' },
  signing: { label: 'Signing key', hint: 'Your back end signs tokens itself, offline.' },
  operator: { label: "Operator's key", hint: 'The whole admin API and metrics, for every tenant.' },
  metrics: { label: 'Metrics key', hint: 'Reads /metrics, and nothing else.' },
  builtin: { label: 'Built-in key', hint: 'Signs the tokens made here' },
};
const OVERLAPS = [
  ['0', 'No time'],
  ['1h', '1 hour'],
  ['24h', '1 day'],
  ['7d', '7 days'],
] as const;

class Keys extends Screen {
  readonly #keys = new Resource(this, () => api<Key[]>('GET', 'keys'));

  override render(): unknown {
    const add = html`<button class="primary" @click=${() => this.#create()}>New key</button>`;
    return html`
      ${heading('Keys', "With a key, a site's back end gives each of its users a short-lived token.", add)}
      ${this.#keys.view((keys) =>
        keys.length > 0
          ? this.#list(keys)
          : empty('access', 'No keys yet', 'You need one only once your own server hands out tokens.'),
      )}
    `;
  }

  #list(rows: Key[]): TemplateResult {
    return table({
      label: 'Keys',
      rows,
      key: ({ id }) => id,
      columns: {
        Key: ({ id, label, kind }) =>
          twoLines(
            label ?? (kind === 'builtin' ? KINDS.builtin.hint : 'Unlabelled'),
            html`<code>${id}</code>`,
          ),
        Kind: ({ kind }) => KINDS[kind].label,
        Tenant: site.isOperator && (({ tenant }) => tenant ?? 'All'),
        Created: ({ createdAt }) => when(createdAt),
        Expires: ({ expiresAt }) => {
          if (!expiresAt) return 'Never';
          return isPast(expiresAt) ? badge('bad', 'Expired') : when(expiresAt);
        },
      },
      actions: (key) => [
        // One that expires has been rotated already.
        key.kind === 'builtin' || key.expiresAt
          ? undefined
          : rowAction('Rotate', key.label ?? key.id, () => this.#rotate(key)),
        rowAction('Delete', key.label ?? key.id, () => this.#delete(key), 'danger'),
      ],
    });
  }

  #create(): void {
    const hasTenant = site.tenantNames.length > 0;
    const kinds = (['api', 'signing', 'operator', 'metrics'] as const).filter((kind) =>
      kind === 'operator' || kind === 'metrics' ? site.isOperator : hasTenant,
    );
    formDialog({
      title: 'New key',
      verb: 'Create',
      body: html`
        ${textField({ name: 'label', label: 'Label', placeholder: 'Where it will be used' })}
        ${group(
          { name: 'kind', label: 'Kind' },
          kinds.map((value, index) =>
            tick({ name: 'kind', type: 'radio', value, checked: index === 0, ...KINDS[value] }),
          ),
        )}
        <div class="unless-operator-key">${tenantField()}</div>
      `,
      submit: async (values) => {
        const kind = values.text('kind');
        const tenant = kind === 'operator' || kind === 'metrics' ? undefined : values.text('tenant');
        return this.#made(
          await api<CreatedKey>('POST', 'keys', { kind, tenant, label: values.text('label') }),
        );
      },
    });
  }

  #rotate({ id, label }: Key): void {
    formDialog({
      title: `Rotate ${label ?? id}`,
      verb: 'Rotate',
      body: selectField({
        name: 'overlap',
        label: 'Keep the old key working for',
        choices: OVERLAPS,
        value: '24h',
        hint: 'Deploy the new key within this time. The old one then ends, with its tokens.',
      }),
      submit: async (values) =>
        this.#made(
          await api<CreatedKey>('POST', path`keys/${id}/rotate`, { overlap: values.text('overlap') }),
        ),
    });
  }

  #made({ key }: CreatedKey): () => void {
    void this.#keys.reload();
    const warning = notice('plain', 'It is shown this once. Keep it on your server, never in a page.');
    return () => showDialog('Your key is ready', html`${warning}${copyable('Key', key)}`);
  }

  #delete({ id, label }: Key): void {
    confirmThen(
      `Delete ${label ?? id}?`,
      'The key and every token that was made with it stop working at once.',
      'Delete',
      async () => {
        await api('DELETE', path`keys/${id}`);
        await this.#keys.reload();
        toast('Deleted the key');
      },
    );
  }
}

customElements.define('gw-keys', Keys);
