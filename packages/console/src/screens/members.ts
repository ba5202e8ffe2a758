import { html, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import { ROLE_NAMES } from '../people.ts';
import type { Member, Role, SignInLink } from '../records.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { group, selectField, textField, tick } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { badge, empty, heading, needsTenant } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { rowAction, table } from '../ui/table.ts';
import { tenantField } from '../ui/tenant-field.ts';
import { fromNow, isPast, when } from '../ui/time.ts';
import { toast } from '../ui/toast.ts';
import { showSignInLink } from './sign-in-link.ts';

const ROLE_HINTS = {
  member: 'Opens apps and the explorer.',
  admin: "Also manages the tenant's tokens, keys, apps and members.",
};
const LINK_LIVES = [
  ['1h', '1 hour'],
  ['3d', '3 days'],
  ['14d', '14 days'],
] as const;
const REFRESH_MS = 10_000;

function roleField(chosen: Role): TemplateResult {
  return group(
    { name: 'role', label: 'Role' },
    Object.entries(ROLE_HINTS).map(([value, hint]) =>
      tick({
        name: 'role',
        type: 'radio',
        value,
        hint,
        label: ROLE_NAMES[value as Role],
        checked: value === chosen,
      }),
    ),
  );
}

function lifeField(hint?: string): TemplateResult {
  return selectField({
    name: 'ttl',
    label: 'The sign-in URL expires after',
    choices: LINK_LIVES,
    value: '3d',
    hint,
  });
}

function signInState({ signedInAt, linkExpiresAt }: Member): TemplateResult {
  if (signedInAt) return when(signedInAt);
  if (!linkExpiresAt || isPast(linkExpiresAt)) return badge('warn', 'Needs a new sign-in URL');
  return badge('plain', `Invited, expires ${fromNow(linkExpiresAt)}`);
}

class Members extends Screen {
  readonly #members = new Resource(this, () => api<Member[]>('GET', 'members'), REFRESH_MS);

  override render(): unknown {
    if (site.tenantNames.length === 0) return needsTenant('person', 'Every member belongs to a tenant.');
    const add = html`<button class="primary" @click=${() => this.#invite()}>Invite someone</button>`;
    return html`
      ${heading('Members', 'The people who may sign in to this console.', add)}
      ${this.#members.view((members) =>
        members.length > 0
          ? this.#list(members)
          : empty(
              'person',
              'Nobody else yet',
              'Invite an admin to run a tenant, or a member to use its apps.',
            ),
      )}
    `;
  }

  #list(rows: Member[]): TemplateResult {
    return table({
      label: 'Members',
      rows,
      key: ({ id }) => id,
      columns: {
        Name: ({ id, name }) =>
          html`<bdi>${name}</bdi> ${id === site.me.id ? badge('plain', 'You') : undefined}`,
        Tenant: site.isOperator && (({ tenant }) => tenant),
        Role: ({ role }) => ROLE_NAMES[role],
        'Last signed in': signInState,
      },
      actions: (member) =>
        member.id === site.me.id
          ? undefined
          : [
              rowAction('Edit', member.name, () => this.#edit(member)),
              rowAction('New URL', `for ${member.name}`, () => this.#newLink(member)),
              rowAction('Remove', member.name, () => this.#remove(member), 'danger'),
            ],
    });
  }

  #invite(): void {
    formDialog({
      title: 'Invite someone',
      verb: 'Invite',
      body: html`${textField({ name: 'name', label: 'Name', required: true })}${tenantField()}${roleField('member')}${lifeField()}`,
      submit: async (values) => {
        const input = Object.fromEntries(
          ['name', 'tenant', 'role', 'ttl'].map((name) => [name, values.text(name)]),
        );
        const { name, link } = await api<Member & { link: SignInLink }>('POST', 'members', input);
        void this.#members.reload();
        return () => showSignInLink(name, link);
      },
    });
  }

  #edit({ id, name, role }: Member): void {
    formDialog({
      title: `Edit ${name}`,
      verb: 'Save',
      body: roleField(role),
      submit: async (values) => {
        await api('PATCH', path`members/${id}`, { role: values.text('role') });
        await this.#members.reload();
      },
    });
  }

  #newLink({ id, name }: Member): void {
    formDialog({
      title: `New sign-in URL for ${name}`,
      verb: 'Create',
      body: lifeField('An earlier one that is still unused stops working.'),
      submit: async (values) => {
        const link = await api<SignInLink>('POST', path`members/${id}/link`, { ttl: values.text('ttl') });
        void this.#members.reload();
        return () => showSignInLink(name, link);
      },
    });
  }

  #remove({ id, name, role }: Member): void {
    const stays = role === 'admin' ? ' Keys and tokens that they created for the tenant stay.' : '';
    confirmThen(
      `Remove ${name}?`,
      `They are signed out everywhere, and the apps that they have open lose their devices.${stays}`,
      'Remove',
      async () => {
        await api('DELETE', path`members/${id}`);
        await this.#members.reload();
        toast(`Removed ${name}`);
      },
    );
  }
}

customElements.define('gw-members', Members);
