import { html, nothing, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { log } from './explorer/log.ts';
import './explorer/visit-bar.ts';
import { visit } from './explorer/visit.ts';
import { showAccount } from './screens/account.ts';
import { SECTIONS, type Page, type Section } from './sections.ts';
import { site } from './site.ts';
import { focusHeading } from './ui/focus.ts';
import { icon } from './ui/icons.ts';
import { Screen } from './ui/part.ts';
import { notice } from './ui/pieces.ts';
import { Resource } from './ui/resource.ts';
import { currentRoute, href } from './ui/route.ts';

const REFRESH_MS = 4000;

function pageLinks({ pages }: Section, shown: Page): TemplateResult[] {
  return pages.map(
    (page) =>
      html`<a href=${href(page.id)} aria-current=${page === shown ? 'page' : nothing}>${page.title}</a>`,
  );
}

/** A wide window lists a section's pages under it. A phone has them as tabs instead. */
function sectionLinks(section: Section, isCurrent: boolean, shown: Page): TemplateResult {
  const { title, pages } = section;
  const isGroup = pages.length > 1;
  const current = !isGroup && pages[0] === shown ? 'page' : 'true';
  return html`<a
      class=${isGroup ? 'group' : ''}
      href=${href(pages[0].id)}
      aria-current=${isCurrent ? current : nothing}
      >${icon(section.icon)}${title}</a
    >${isGroup ? html`<div class="pages">${pageLinks(section, shown)}</div>` : nothing}`;
}

/** The navigation, around the screen that the address names. */
class Shell extends Screen {
  readonly #site = new Resource(this, () => site.refresh(), REFRESH_MS);
  #navigations = 0;

  override connectedCallback(): void {
    super.connectedCallback();
    addEventListener('hashchange', this.#navigated);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    removeEventListener('hashchange', this.#navigated);
    visit.end();
    log.clear();
  }

  override render(): unknown {
    const sections = SECTIONS.filter(({ roles }) => roles?.includes(site.me.role) ?? true);
    const places = sections.flatMap((section) =>
      [...section.pages, ...(section.details ?? [])].map((page) => ({ section, page })),
    );
    const place = places.find(({ page }) => page.id === currentRoute().page) ?? places[0];
    if (!place) return nothing;
    const { section, page } = place;
    document.title = `${page.title} · Gattway`;
    return html`
      <header class="sidebar">
        <a class="skip button primary" href=${location.hash || '#/'} @click=${this.#skip}>Skip to content</a>
        <a class="brand" href="#/"><img src="icon.svg" alt="" width="28" height="28" />Gattway</a>
        <nav aria-label="Main">${sections.map((each) => sectionLinks(each, each === section, page))}</nav>
        <button class="account" @click=${showAccount}>
          ${icon('person')}<span class="unseen">Account: </span
          ><span
            >${site.me.name}
            <small>${site.me.tenant ?? (site.isHub ? 'This hub' : 'This gateway')}</small></span
          >
        </button>
      </header>
      <main class=${this.#site.error ? 'cut-off' : ''}>
        ${this.#site.error ? notice('bad', `${this.#site.error} What you see may be out of date.`) : nothing}
        ${
          section.pages.length > 1
            ? html`<nav class="tabs" aria-label=${section.title}>${pageLinks(section, page)}</nav>`
            : nothing
        }
        ${page.id === 'explorer' ? nothing : html`<gw-visit-bar></gw-visit-bar>`}
        <div class="screen">${keyed(this.#navigations, page.view)}</div>
      </main>
    `;
  }

  /** The address's fragment is the route, so the link cannot name its target there. */
  readonly #skip = (event: Event): void => {
    event.preventDefault();
    focusHeading();
  };

  readonly #navigated = (): void => void this.#showScreen();

  async #showScreen(): Promise<void> {
    for (const dialog of document.querySelectorAll('dialog')) dialog.close();
    scrollTo(0, 0);
    this.#navigations++;
    this.requestUpdate();
    await this.updateComplete;
    await this.querySelector<Screen>('.screen > *')?.updateComplete;
    focusHeading();
  }
}

customElements.define('gw-shell', Shell);
