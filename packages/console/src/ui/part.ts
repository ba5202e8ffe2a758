import { LitElement } from 'lit';
import { site } from '../site.ts';

/** Renders into the page itself, so that the style sheets, labels and forms reach across components. */
export class Part extends LitElement {
  protected override createRenderRoot(): HTMLElement {
    return this;
  }
}

/** A part that follows changes to the site. */
export class Screen extends Part {
  override connectedCallback(): void {
    super.connectedCallback();
    site.addEventListener('change', this.#siteChanged);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    site.removeEventListener('change', this.#siteChanged);
  }

  readonly #siteChanged = (): void => this.requestUpdate();
}
