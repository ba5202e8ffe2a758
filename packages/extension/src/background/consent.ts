import type { PairingAnswer, PairingRequest } from '@gattway/polyfill';
import type { Client } from '@gattway/polyfill/client/client';
import { chooseDevice, type OpenChooserView } from '@gattway/polyfill/model/chooser';
import { radioUnusable } from '@gattway/polyfill/model/errors';
import type { DeviceRequest } from '@gattway/polyfill/model/options';
import { GattwayError, type DeviceInfo } from '@gattway/protocol';
import { askToPair, askToScan, openChooser, type Asker } from './prompt-window.ts';
import { Tab } from './tab.ts';

/** Puts one page's requests to the user, in the extension's window. */
export class Consent {
  readonly #client: Client;
  readonly #asker: Asker;
  readonly #tab: Tab;
  readonly #lifetime = new AbortController();
  #scansAllowed = 0;

  /** The asker's `host` is empty while no gateway is set up. */
  constructor(client: Client, asker: Asker & { tabId: number }) {
    this.#client = client;
    this.#asker = asker;
    this.#tab = Tab.of(asker.tabId);
  }

  async choose(request: DeviceRequest): Promise<DeviceInfo> {
    if (request.allServices)
      throw new GattwayError(
        'TokenForbids',
        'The Gattway extension grants only the services that a page names.',
      );
    const { signal } = this.#lifetime;
    const openView: OpenChooserView = (actions) => {
      const cancel = (): void => actions.cancel(this.#asker.host ? undefined : radioUnusable('absent'));
      // The page may have gone while its request waited for its turn, or for the gateway.
      signal.throwIfAborted();
      const view = openChooser(this.#asker, { choose: (id) => actions.choose(id), cancel });
      signal.addEventListener('abort', cancel);
      return {
        update: (state) => view.update(state),
        close() {
          signal.removeEventListener('abort', cancel);
          view.close();
        },
      };
    };
    return this.#tab.request(() => {
      signal.throwIfAborted();
      return chooseDevice(this.#client, request, openView);
    });
  }

  async askToScan(): Promise<boolean | undefined> {
    const { signal } = this.#lifetime;
    const isAllowed = await this.#tab.request(() => askToScan(this.#named, signal));
    if (isAllowed) this.#scansAllowed++;
    return isAllowed;
  }

  takeScanConsent(): boolean {
    return this.#scansAllowed > 0 && this.#scansAllowed-- > 0;
  }

  async askToPair(request: PairingRequest): Promise<PairingAnswer> {
    const { pairings } = this.#tab;
    if (!pairings.take()) return false;
    const answer = await this.#tab.inTurn(() => askToPair(this.#named, request));
    if (answer) pairings.giveBack();
    return answer;
  }

  /** Withdraws whatever is still being asked. */
  close(): void {
    this.#lifetime.abort();
  }

  get #named(): Asker {
    const gateway = this.#client.state === 'idle' ? undefined : this.#client.session().access?.gateway;
    return { ...this.#asker, gateway };
  }
}
