import { html, nothing } from 'lit';
import { focusHeading } from '../ui/focus.ts';
import { Part } from '../ui/part.ts';
import { href } from '../ui/route.ts';
import { visit } from './visit.ts';

/** On the other screens: that the explorer still holds a device, or has lost it. */
class VisitBar extends Part {
  override connectedCallback(): void {
    super.connectedCallback();
    visit.addEventListener('change', this.#changed);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    visit.removeEventListener('change', this.#changed);
  }

  override render(): unknown {
    const { exploration } = visit;
    if (!exploration?.isActive && !exploration?.hasFailed) return nothing;
    const { isActive, title } = exploration;
    const leave = (): void => {
      visit.end();
      focusHeading();
    };
    return html`<div class="notice line ${isActive ? 'plain' : 'warn'}">
      <p role="status">
        The
        <a href=${href('explorer')}>explorer</a>
        ${isActive ? 'is still connected to' : 'has lost its connection to'} <bdi>${title}</bdi>.
      </p>
      <button @click=${leave}>${isActive ? 'Disconnect' : 'Dismiss'}</button>
    </div>`;
  }

  readonly #changed = (): void => this.requestUpdate();
}

customElements.define('gw-visit-bar', VisitBar);
