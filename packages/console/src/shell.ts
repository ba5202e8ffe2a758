import { html, nothing, type TemplateResult } from 'lit';
import type { Role } from './records.ts';
import { showAccount } from './screens/account.ts';
import './screens/apps.ts';
import './screens/audit.ts';
import './screens/devices.ts';
import './screens/explorer.ts';
import './screens/gateways.ts';
import './screens/keys.ts';
import './screens/members.ts';
import './screens/sessions.ts';
import './screens/tenants.ts';
import './screens/tokens.ts';
import { site } from './site.ts';
import { icon, type IconName } from './ui/icons.ts';
import { Screen } from './ui/part.ts';
import { notice } from './ui/pieces.ts';
import { Resource } from './ui/resource.ts';

const REFRESH_MS = 4000;
const ADMINS: Role[] = ['operator', 'admin'];

interface Page {
  id: string;
  title: string;
  view: TemplateResult;
}

/** A section with several pages shows them as tabs. */
interface Section {
  title: string;
  icon: IconName;
  roles?: Role[];
  pages: [Page, ...Page[]];
}

function single(id: IconName, title: string, view: TemplateResult, roles?: Role[]): Section {
  return { title, icon: id, roles, pages: [{ id, title, view }] };
}

const SECTIONS: Section[] = [
  single('gateways', 'Gateways', html`<gw-gateways></gw-gateways>`, ADMINS),
  single('devices', 'Devices', html`<gw-devices></gw-devices>`, ['operator']),
  {
    title: 'Access',
    icon: 'access',
    roles: ADMINS,
    pages: [
      { id: 'tenants', title: 'Tenants', view: html`<gw-tenants></gw-tenants>` },
      { id: 'tokens', title: 'Tokens', view: html`<gw-tokens></gw-tokens>` },
      { id: 'keys', title: 'Keys', view: html`<gw-keys></gw-keys>` },
      { id: 'members', title: 'Members', view: html`<gw-members></gw-members>` },
      { id: 'sessions', title: 'Sessions', view: html`<gw-sessions></gw-sessions>` },
      { id: 'audit', title: 'Audit log', view: html`<gw-audit></gw-audit>` },
    ],
  },
  single('apps', 'Apps', html`<gw-apps></gw-apps>`),
  single('explorer', 'Explorer', html`<gw-explorer></gw-explorer>`),
];

function current(isCurrent: boolean): string | typeof nothing {
  return isCurrent ? 'page' : nothing;
}

function tabs({ title, pages }: Section, shown: Page): TemplateResult {
  return html`
    <h1>${title}</h1>
    <nav class="tabs" aria-label=${title}>
      ${pages.map((page) => html`<a href="#/${page.id}" aria-current=${current(page === shown)}>${page.title}</a>`)}
    </nav>
  `;
}

/** The navigation, around the screen that the address names. */
class Shell extends Screen {
  readonly #site = new Resource(this, () => site.refresh(), REFRESH_MS);

  override connectedCallback(): void {
    super.connectedCallback();
    addEventListener('hashchange', this.#navigated);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    removeEventListener('hashchange', this.#navigated);
  }

  override render(): unknown {
    const sections = SECTIONS.filter(({ roles }) => roles?.includes(site.me.role) ?? true);
    const places = sections.flatMap((section) => section.pages.map((page) => ({ section, page })));
    const place = places.find(({ page }) => location.hash === `#/${page.id}`) ?? places[0];
    if (!place) return nothing;
    const { section, page } = place;
    document.title = `${page.title} · Gattway`;
    return html`
      <header class="sidebar">
        <a class="brand" href="#/"><img src="icon.svg" alt="" width="28" height="28" />Gattway</a>
        <nav aria-label="Main">
          ${sections.map(
            (each) =>
              html`<a href="#/${each.pages[0].id}" aria-current=${current(each === section)}
                >${icon(each.icon)}${each.title}</a
              >`,
          )}
        </nav>
        <button class="account" aria-label="Account: ${site.me.name}" @click=${showAccount}>
          ${icon('person')}<span
            >${site.me.name}<small
              >${site.me.tenant ?? (site.isHub ? 'This hub' : 'This gateway')}</small
            ></span
          >
        </button>
      </header>
      <main tabindex="-1" class=${this.#site.error ? 'cut-off' : ''}>
        ${this.#site.error ? notice('bad', `${this.#site.error} What you see may be out of date.`) : nothing}
        ${section.pages.length > 1 ? tabs(section, page) : nothing}
        <div class="screen">${page.view}</div>
      </main>
    `;
  }

  readonly #navigated = (): void => {
    for (const dialog of document.querySelectorAll('dialog')) dialog.close();
    scrollTo(0, 0);
    // A link within a screen goes with that screen, and would take the focus with it.
    if (this.querySelector('.screen:focus-within'))
      this.querySelector('main')?.focus({ preventScroll: true });
    this.requestUpdate();
  };
}

customElements.define('gw-shell', Shell);
