import { html, nothing, type ReactiveController, type ReactiveControllerHost } from 'lit';
import { messageOf } from '../api.ts';
import { notice } from './pieces.ts';

/** Something loaded for a part while it is on the page, and again every `everyMs` while the page is seen. */
export class Resource<Value> implements ReactiveController {
  value: Value | undefined;
  error: string | undefined;
  readonly #host: ReactiveControllerHost;
  readonly #load: () => Promise<Value>;
  readonly #everyMs: number | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #turn = 0;
  #isConnected = false;

  constructor(host: ReactiveControllerHost, load: () => Promise<Value>, everyMs?: number) {
    this.#host = host;
    this.#load = load;
    this.#everyMs = everyMs;
    host.addController(this);
  }

  hostConnected(): void {
    this.#isConnected = true;
    void this.reload();
  }

  hostDisconnected(): void {
    this.#isConnected = false;
    clearTimeout(this.#timer);
  }

  /** Never rejects. Of loads that overlap, the last one counts. */
  async reload(): Promise<void> {
    const turn = ++this.#turn;
    clearTimeout(this.#timer);
    const outcome = await this.#load().then(
      (value) => ({ value, error: undefined }),
      (error: unknown) => ({ error: messageOf(error) }),
    );
    if (turn !== this.#turn) return;
    Object.assign(this, outcome);
    this.#host.requestUpdate();
    this.#schedule();
  }

  /** Loads afresh, without showing the old value meanwhile. */
  restart(): void {
    this.value = this.error = undefined;
    this.#host.requestUpdate();
    void this.reload();
  }

  /** The last good value stays in view under an error. */
  view(render: (value: Value) => unknown): unknown {
    const placeholder = this.error ? nothing : html`<p class="loading">Loading…</p>`;
    return html`${this.error ? notice('bad', this.error) : nothing}${this.value === undefined ? placeholder : render(this.value)}`;
  }

  #schedule(): void {
    if (!this.#isConnected || this.#everyMs === undefined) return;
    this.#timer = setTimeout(() => (document.hidden ? this.#schedule() : void this.reload()), this.#everyMs);
  }
}
