import { LitElement, type PropertyValues } from 'lit';
import { site } from '../site.ts';
import { recoverFocus } from './focus.ts';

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

  /** A refresh may take away the button that has the focus, well after its dialog has given that back. */
  protected override update(changes: PropertyValues): void {
    const focused = this.contains(document.activeElement) ? document.activeElement : null;
    super.update(changes);
    if (focused && !focused.isConnected) recoverFocus();
  }

  readonly #siteChanged = (): void => this.requestUpdate();
}
