import { html, type TemplateResult } from 'lit';
import { api, apiEvents, keepProof, messageOf, proof } from './api.ts';
import { signInNotice } from './screens/sign-in.ts';
import './shell.ts';
import { site } from './site.ts';
import { focusHeading } from './ui/focus.ts';
import { Part } from './ui/part.ts';
import { loading } from './ui/pieces.ts';

const ASK_FOR_URL = 'The console has no passwords. You sign in with a URL that works once.';

/** Takes a link's secret out of the address, so that it is not bookmarked or shared. */
function takeSecret(): string | undefined {
  const secret = new URLSearchParams(location.hash.slice(1)).get('sign-in');
  if (secret) history.replaceState(null, '', location.pathname);
  return secret ?? undefined;
}

/** Shows the console to whoever is signed in, and the way in to anyone else. */
class Console extends Part {
  #view: TemplateResult | undefined;

  override connectedCallback(): void {
    super.connectedCallback();
    apiEvents.addEventListener('signedout', () => {
      keepProof('');
      this.#show(signInNotice({ title: 'You are signed out', text: ASK_FOR_URL }));
    });
    addEventListener('hashchange', () => {
      const secret = takeSecret();
      if (secret) void this.#start(secret);
    });
    void this.#start(takeSecret());
  }

  override render(): unknown {
    return this.#view ?? loading;
  }

  /** The shell sees to its own title and focus. */
  override updated(): void {
    const title = this.querySelector('.sign-in h1')?.textContent;
    if (!title) return;
    document.title = `${title} · Gattway`;
    focusHeading();
  }

  async #start(secret?: string): Promise<void> {
    try {
      if (proof()) await site.refresh();
    } catch (error) {
      if (proof()) {
        const actions = html`<button class="primary" @click=${() => this.#start(secret)}>Try again</button>`;
        return this.#show(
          signInNotice({ title: 'The console cannot load', text: messageOf(error), actions }),
        );
      }
      if (!secret) return;
    }
    if (secret) return proof() ? this.#askBeforeSwitching(secret) : this.#signIn(secret);
    this.#show(proof() ? html`<gw-shell></gw-shell>` : signInNotice({ title: 'Sign in', text: ASK_FOR_URL }));
  }

  /** An operator who tries out an invitation would otherwise use it up, and lose their own sign-in. */
  #askBeforeSwitching(secret: string): void {
    this.#show(
      signInNotice({
        title: `You are signed in as ${site.me.name}`,
        text: 'This URL works once, and would replace that sign-in in this browser.',
        actions: html`
          <button class="primary" @click=${() => this.#start()}>Stay signed in</button>
          <button @click=${() => this.#signIn(secret)}>Use the link</button>
        `,
      }),
    );
  }

  async #signIn(secret: string): Promise<void> {
    this.#show(undefined);
    try {
      keepProof((await api<{ proof: string }>('POST', 'sign-in', { secret })).proof);
    } catch (error) {
      const actions = proof()
        ? html`<button class="primary" @click=${() => this.#start()}>Stay signed in</button>`
        : undefined;
      return this.#show(signInNotice({ title: 'The URL did not work', text: messageOf(error), actions }));
    }
    await this.#start();
  }

  #show(view: TemplateResult | undefined): void {
    for (const dialog of document.querySelectorAll('dialog')) dialog.close();
    this.#view = view;
    this.requestUpdate();
  }
}

customElements.define('gw-console', Console);
