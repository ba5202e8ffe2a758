import { html, nothing } from 'lit';
import { api } from '../api.ts';
import { site } from '../site.ts';
import { icon } from '../ui/icons.ts';
import { Screen } from '../ui/part.ts';
import { twoLines } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';

const SHORTCUTS = [
  {
    page: 'devices',
    name: 'devices',
    title: 'See what is on the air',
    text: 'Label devices, and assign them to tenants.',
  },
  {
    page: 'explorer',
    name: 'explorer',
    title: 'Try a device',
    text: 'Read, write and plot without writing code.',
  },
  { page: 'tokens', name: 'access', title: 'Connect a page', text: 'Get a script tag to paste into it.' },
] as const;

const shortcuts = html`<div class="tiles">
  ${SHORTCUTS.map(
    ({ page, name, title, text }) =>
      html`<a class="card shortcut" href="#/${page}">${icon(name)}${twoLines(title, text)}</a>`,
  )}
</div>`;

/** Leads a new operator to a working page. Once there has been a token, shortcuts take its place. */
class FirstSteps extends Screen {
  readonly #isInUse = new Resource(this, async () => {
    const lists = await Promise.all(
      ['tokens', 'audit'].map((kind) => api<unknown[]>('GET', `${kind}?limit=1`)),
    );
    return lists.some((list) => list.length > 0);
  });

  override render(): unknown {
    if (this.#isInUse.value !== false) return this.#isInUse.value ? shortcuts : nothing;
    const steps = [
      {
        title: 'Create a tenant',
        text: 'A team, a customer or a project. Tokens and members belong to one.',
        page: 'tenants',
        isDone: site.tenants.length > 0,
      },
      site.isHub && {
        title: 'Add a gateway',
        text: 'A Raspberry Pi, or any Linux machine near the devices, dials out to this hub.',
        page: 'gateways',
        isDone: site.gateways.some(({ online, tenants }) => online && tenants.length > 0),
      },
      {
        title: 'Give the tenant devices',
        text: 'A new tenant sees none. Pick them from what is on the air.',
        page: 'devices',
        isDone: site.tenants.some(({ devices }) => devices === 'all' || devices.length > 0),
      },
      {
        title: 'Create a token',
        text: 'It comes as a script tag to paste into any web page.',
        page: 'tokens',
        isDone: false,
      },
    ].filter((step) => step !== false);
    const next = steps.find(({ isDone }) => !isDone);
    return html`<section class="card">
      <h2>Get started</h2>
      <ol class="steps">
        ${steps.map(
          (step) =>
            html`<li class=${step.isDone ? 'done' : ''} aria-current=${step === next ? 'step' : nothing}>
              <div>
                <a href="#/${step.page}" @click=${(event: Event) => this.#follow(event, step.page)}
                  >${step.title}</a
                >${step.isDone ? html`<span class="unseen">Done.</span>` : nothing}
                <p class="muted">${step.text}</p>
              </div>
            </li>`,
        )}
      </ol>
    </section>`;
  }

  /** The gateways are on this very screen, so their link has nowhere to go. */
  #follow(click: Event, page: string): void {
    if (page !== 'gateways') return;
    click.preventDefault();
    this.dispatchEvent(new Event('addgateway'));
  }
}

customElements.define('gw-first-steps', FirstSteps);
