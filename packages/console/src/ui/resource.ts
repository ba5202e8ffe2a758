import { html, nothing, type ReactiveController, type ReactiveControllerHost } from 'lit';
import { ApiError, messageOf } from '../api.ts';
import { loading, notice } from './pieces.ts';

const RETRY_MS = 4000;

/** Something loaded for a part while it is on the page: again after a failure, and every `everyMs` while it is seen. */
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
    let mayRetry = false;
    const outcome = await this.#load().then(
      (value) => ({ value, error: undefined }),
      (error: unknown) => {
        // It would be refused again, and a search that is too large costs the server 15 s each time.
        mayRetry = !(error instanceof ApiError && error.reason === 'Invalid');
        return { error: messageOf(error) };
      },
    );
    if (turn !== this.#turn) return;
    Object.assign(this, outcome);
    this.#host.requestUpdate();
    this.#schedule(this.#everyMs ?? (mayRetry ? RETRY_MS : undefined));
  }

  /** Loads afresh, without showing the old value meanwhile. */
  restart(): void {
    this.value = this.error = undefined;
    this.#host.requestUpdate();
    void this.reload();
  }

  /** The last good value stays in view under an error. */
  view(render: (value: Value) => unknown): unknown {
    const placeholder = this.error ? nothing : loading;
    return html`${this.error ? html`<div class="load-failure">${notice('bad', this.error)}</div>` : nothing}${this.value === undefined ? placeholder : render(this.value)}`;
  }

  #schedule(delay: number | undefined): void {
    if (!this.#isConnected || delay === undefined) return;
    this.#timer = setTimeout(() => (document.hidden ? this.#schedule(delay) : void this.reload()), delay);
  }
}
