import type { PairingMethod } from '@gattway/protocol';
import type { PairingAnswer, PairingListener } from '../interface.ts';
import { within } from '../waiting.ts';
import type { Exchange } from './exchange.ts';
import { Reason, Refusal } from './smp.ts';

/** The one prompt of an exchange. If it is declined or left unanswered, the exchange fails. */
export class UserPrompt {
  readonly #listener: PairingListener | undefined;
  readonly #exchange: Exchange;
  readonly #deadline: number;
  readonly #over = new AbortController();

  constructor(listener: PairingListener | undefined, exchange: Exchange, deadline: number) {
    this.#listener = listener;
    this.#exchange = exchange;
    this.#deadline = deadline;
  }

  async enter(): Promise<number> {
    const answer = await this.#exchange.during(this.#ask('enter'));
    if (typeof answer === 'string' && /^\d{1,6}$/.test(answer)) return Number(answer);
    throw new Refusal(Reason.passkeyEntry, 'the passkey is not a number of up to six digits');
  }

  async compare(number: number): Promise<void> {
    await this.#exchange.during(this.#ask('compare', number));
  }

  /** The passkey stays on display until the prompt is withdrawn. */
  display(passkey: number): void {
    void this.#ask('display', passkey);
  }

  withdraw(): void {
    this.#over.abort();
  }

  async #ask(method: PairingMethod, number?: number): Promise<PairingAnswer | undefined> {
    const { signal } = this.#over;
    const prompt = { method, passkey: number?.toString().padStart(6, '0'), expiresInMs: this.#deadline };
    const asking = this.#listener?.ask(prompt, signal) ?? Promise.resolve(false);
    const answer = await within(this.#deadline, asking, signal);
    if (signal.aborted) return undefined;
    if (method !== 'display') this.withdraw();
    if (answer) return answer;
    const reason = method === 'compare' ? Reason.comparison : Reason.passkeyEntry;
    this.#exchange.fail(
      new Refusal(reason, answer === false ? 'it was declined' : 'nobody answered in time'),
    );
    return undefined;
  }
}
