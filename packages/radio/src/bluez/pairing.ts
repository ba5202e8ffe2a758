import { GattwayError, type PairingMethod } from '@gattway/protocol';
import type { PairingAnswer, PairingListener } from '../interface.ts';
import { within } from '../waiting.ts';

/** The pairing on one link: its prompts, and whether it was this link's user who agreed to it. */
export class Pairing {
  /** From the agent's first question until the device has paired. */
  isUnderWay = false;
  /** Whether a bond that appears now was made for this link. */
  wasAgreed = false;
  readonly #listener: PairingListener | undefined;
  readonly #deadline: number;
  readonly #fail: (error: GattwayError) => void;
  #prompt: AbortController | undefined;

  constructor(listener: PairingListener | undefined, deadline: number, fail: (error: GattwayError) => void) {
    this.#listener = listener;
    this.#deadline = deadline;
    this.#fail = fail;
  }

  /** Just Works, which asks nothing of anyone. */
  agree(): void {
    this.isUnderWay = this.wasAgreed = true;
  }

  /** Resolves with the user's answer, or with false once the prompt is withdrawn. */
  async ask(method: PairingMethod, passkey?: string): Promise<PairingAnswer> {
    // BlueZ repeats a passkey to display with every key that is pressed.
    if (method === 'display' && this.#prompt) return true;
    this.withdraw();
    const prompt = (this.#prompt = new AbortController());
    this.isUnderWay = true;
    this.wasAgreed = method === 'display';
    const asking = this.#listener?.ask({ method, passkey, expiresInMs: this.#deadline }, prompt.signal);
    const answer = await within(this.#deadline, asking ?? Promise.resolve(false), prompt.signal);
    if (prompt.signal.aborted) return false;
    this.withdraw();
    if (answer) this.wasAgreed = true;
    else this.#fail(pairingFailed(answer === false ? 'it was declined' : 'nobody answered in time'));
    return answer ?? false;
  }

  withdraw(): void {
    this.#prompt?.abort();
    this.#prompt = undefined;
  }

  finish(): void {
    this.isUnderWay = false;
    this.withdraw();
  }
}

export function pairingFailed(cause: string): GattwayError {
  return new GattwayError('PairingFailed', `Pairing failed: ${cause}.`);
}
