import { GattwayError, type PairingMethod, type Params } from '@gattway/protocol';
import type { PairingAnswer, PairingPrompt } from '@gattway/radio/interface';
import type { Client } from '../client.ts';

/** Puts pairing's questions to the client of one connection, one at a time. */
export class Prompter {
  readonly #client: Client;
  readonly #connection: number;
  #lastId = 0;
  #open: { method: PairingMethod; resolve(answer: PairingAnswer): void } | undefined;

  constructor(client: Client, connection: number) {
    this.#client = client;
    this.#connection = connection;
  }

  ask(details: PairingPrompt, signal: AbortSignal): Promise<PairingAnswer> {
    const names = { connection: this.#connection, prompt: ++this.#lastId };
    this.#client.notify('pairing.prompt', { ...names, ...details });
    signal.addEventListener('abort', () => {
      this.decline();
      this.#client.notify('pairing.ended', names);
    });
    return new Promise((resolve) => (this.#open = { method: details.method, resolve }));
  }

  answer({ prompt, accept, passkey }: Params<'pairing.answer'>): void {
    const open = prompt === this.#lastId ? this.#open : undefined;
    if (!open) throw new GattwayError('UnknownPrompt', 'This connection has no such prompt open.');
    if (!accept) return this.decline();
    // A passkey on display is answered on the device.
    if (open.method === 'display') return;
    if (open.method === 'compare') return this.#settle(true);
    if (!passkey) throw new GattwayError('InvalidParams', 'passkey: This prompt needs one.');
    this.#settle(passkey);
  }

  decline(): void {
    this.#settle(false);
  }

  #settle(answer: PairingAnswer): void {
    this.#open?.resolve(answer);
    this.#open = undefined;
  }
}
