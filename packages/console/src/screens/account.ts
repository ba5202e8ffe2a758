import { html } from 'lit';
import { api, apiEvents } from '../api.ts';
import { ROLE_NAMES } from '../people.ts';
import type { SignInLink } from '../records.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { facts } from '../ui/pieces.ts';
import { showSignInLink } from './sign-in-link.ts';

export function showAccount(): void {
  const { name, role, tenant } = site.me;
  formDialog({
    title: 'Your account',
    verb: 'Sign in on another device',
    body: html`
      ${facts([
        ['Name', name],
        ['Role', ROLE_NAMES[role]],
        ['Tenant', tenant],
      ])}
      <div class="actions"><button type="button" @click=${signOut}>Sign out</button></div>
    `,
    async submit() {
      const link = await api<SignInLink>('POST', 'sign-in/link');
      return () => showSignInLink(name, link);
    },
  });
}

function signOut(): void {
  confirmThen('Sign out?', 'You will need a new sign-in URL to come back.', 'Sign out', async () => {
    await api('DELETE', 'sign-in');
    apiEvents.dispatchEvent(new Event('signedout'));
  });
}
