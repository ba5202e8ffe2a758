import type { GattwayGatt, LinkDetails, LinkPriority } from '@gattway/polyfill';
import { html, nothing, type TemplateResult } from 'lit';
import { picker } from '../ui/form.ts';
import { Part } from '../ui/part.ts';
import { notice } from '../ui/pieces.ts';
import { signalMeter } from '../ui/signal.ts';
import { explain } from './errors.ts';

const REFRESH_MS = 1000;
const PRIORITIES = ['high', 'balanced', 'low'];

/** The signal and the parameters of a connection, and its priority. */
class LinkCard extends Part {
  gatt!: GattwayGatt;
  #rssi: number | undefined;
  #details: LinkDetails | undefined;
  #priority = 'balanced';
  #error: string | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  override connectedCallback(): void {
    super.connectedCallback();
    void this.#refresh();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    clearTimeout(this.#timer);
  }

  override render(): unknown {
    const { mtu, intervalMs, phy } = this.#details ?? {};
    const fact = (name: string, value: unknown, unit = ''): TemplateResult =>
      html`<div>
        <dt>${name}</dt>
        <dd>${value === undefined ? '–' : html`${value}${unit}`}</dd>
      </div>`;
    const pick = (priority: string): void => void this.#setPriority(priority as LinkPriority);
    return html`<section class="line link-facts" aria-label="Link">
        <dl>
          ${fact('Signal', this.#rssi && signalMeter(this.#rssi))} ${fact('MTU', mtu)}
          ${fact('Interval', intervalMs, ' ms')} ${fact('PHY', phy)}
        </dl>
        ${picker('Priority', PRIORITIES, this.#priority, pick)}
      </section>
      ${this.#error ? notice('bad', this.#error) : nothing}`;
  }

  /** What the gateway cannot tell is shown as a dash. */
  async #refresh(): Promise<void> {
    const unknown = (): undefined => undefined;
    const asked = [this.gatt.readRssi().catch(unknown), this.gatt.getLink().catch(unknown)] as const;
    [this.#rssi, this.#details] = await Promise.all(asked);
    this.requestUpdate();
    clearTimeout(this.#timer);
    if (this.isConnected) this.#timer = setTimeout(() => void this.#refresh(), REFRESH_MS);
  }

  async #setPriority(priority: LinkPriority): Promise<void> {
    this.#priority = priority;
    this.#error = await this.gatt.requestPriority(priority).then(() => undefined, explain);
    this.requestUpdate();
  }
}

customElements.define('gw-link', LinkCard);

export function linkCard({ gatt }: BluetoothDevice): unknown {
  return gatt?.connected ? html`<gw-link .gatt=${gatt.gattway}></gw-link>` : nothing;
}
