import { html, nothing } from 'lit';
import { api } from '../api.ts';
import { site } from '../site.ts';
import { Screen } from '../ui/part.ts';
import { Resource } from '../ui/resource.ts';

/** Leads a new operator to a working page, and goes away once there has been a token. */
class FirstSteps extends Screen {
  readonly #isInUse = new Resource(this, async () => {
    const lists = await Promise.all(
      ['tokens', 'audit'].map((kind) => api<unknown[]>('GET', `${kind}?limit=1`)),
    );
    return lists.some((list) => list.length > 0);
  });

  override render(): unknown {
    if (this.#isInUse.value !== false) return nothing;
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
        title: 'Give it devices',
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
                <a href="#/${step.page}">${step.title}</a
                >${step.isDone ? html`<span class="unseen">Done.</span>` : nothing}
                <p class="muted">${step.text}</p>
              </div>
            </li>`,
        )}
      </ol>
    </section>`;
  }
}

customElements.define('gw-first-steps', FirstSteps);
