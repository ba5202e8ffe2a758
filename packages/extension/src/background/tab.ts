import { GattwayError } from '@gattway/protocol';

/** Beyond it, the tab that was heard from first starts afresh. */
const MAX_TABS = 1024;
/** Choosers and scan prompts of one tab. One is shown and the rest wait, until the page is left. */
const MAX_REQUESTS = 8;

/** Allows a burst, and then one use in each interval. */
class Allowance {
  readonly #burst: number;
  readonly #intervalMs: number;
  #fullAt = 0;

  constructor(burst: number, intervalMs: number) {
    this.#burst = burst;
    this.#intervalMs = intervalMs;
  }

  take(): boolean {
    const now = performance.now();
    const fullAt = Math.max(this.#fullAt, now) + this.#intervalMs;
    if (fullAt - now > this.#burst * this.#intervalMs) return false;
    this.#fullAt = fullAt;
    return true;
  }

  giveBack(): void {
    this.#fullAt -= this.#intervalMs;
  }
}

const tabs = new Map<number, Tab>();

/** What all the frames of a tab share, through reloads too: their allowances, and one prompt at a time. */
export class Tab {
  readonly sessions = new Allowance(64, 100);
  /** Pairing needs no gesture, so a page could otherwise set off one prompt after another. */
  readonly pairings = new Allowance(4, 30_000);
  /** A gesture lasts for seconds, in which a page could ask any number of times. */
  readonly #requests = new Allowance(MAX_REQUESTS, 1000);
  #lastPrompt: Promise<unknown> = Promise.resolve();
  #pendingRequests = 0;

  static of(id: number): Tab {
    const tab = tabs.get(id) ?? new Tab();
    tabs.set(id, tab);
    const [oldest = id] = tabs.keys();
    if (tabs.size > MAX_TABS) tabs.delete(oldest);
    return tab;
  }

  /** Like `inTurn`, for a prompt that the page has asked for. */
  async request<Answer>(show: () => Promise<Answer>): Promise<Answer> {
    if (this.#pendingRequests >= MAX_REQUESTS || !this.#requests.take())
      throw new GattwayError('TokenForbids', 'The page asks for permission too often.');
    this.#pendingRequests++;
    return this.inTurn(show).finally(() => this.#pendingRequests--);
  }

  /** Shows a prompt once the one before it is over. */
  inTurn<Answer>(show: () => Promise<Answer>): Promise<Answer> {
    const answer = this.#lastPrompt.then(show);
    this.#lastPrompt = answer.catch(() => undefined);
    return answer;
  }
}
