import type { Client } from '../client/client.ts';
import { checkInternal, defineInterface } from '../idl/interface.ts';
import { toException } from '../model/errors.ts';
import type { LinkState } from '../types.ts';

/** `bluetooth.gattway`, the one object that is not in the specification. */
export class GattwayLink extends EventTarget {
  readonly #client: Client;

  constructor(key: unknown, client: Client) {
    checkInternal(key);
    super();
    this.#client = client;
    let announced = client.state;
    client.listen({
      change: () => {
        if (announced === client.state) return;
        announced = client.state;
        this.dispatchEvent(new Event('statechange'));
      },
    });
  }

  get state(): LinkState {
    return this.#client.state;
  }

  get error(): Error | null {
    const { error } = this.#client;
    return error && error.reason !== 'Aborted' ? toException(error) : null;
  }

  close(): void {
    this.#client.close();
  }
}
defineInterface(GattwayLink, 'GattwayLink', { events: ['statechange'] });
