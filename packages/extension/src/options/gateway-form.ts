import { setText } from '@gattway/polyfill/ui/dialog';
import { updateSettings, type Settings } from '../settings.ts';
import { isPlain, readAddress, readLink, readToken } from './addresses.ts';
import { byId, handler, readField, showError } from './page.ts';

const PLAIN =
  'This address is not encrypted. Others on the network could read the token and what your devices send. ' +
  'Use it only on a network that you trust, or give the gateway an https:// address.';

/** The address and the token. */
export class GatewayForm {
  readonly #url = byId<HTMLInputElement>('url');
  readonly #token = byId<HTMLInputElement>('token');
  readonly #onStore: () => void;
  #isEdited = false;
  /** Outlasts its removal for as long as the page, since a token is shown only once. */
  #saved: Settings['gateway'];

  /** `onStore` is called just before they are saved or removed, even if they are as they were. */
  constructor(onStore: () => void) {
    this.#onStore = onStore;
    for (const input of [this.#url, this.#token]) {
      // Someone may have been quicker than the script.
      if (input.value) this.#isEdited = true;
      input.onpaste = (event) => {
        // A link replaces both fields, wherever the caret is.
        if (this.#takeLink(input, event.clipboardData?.getData('text') ?? '')) event.preventDefault();
      };
      input.oninput = (event) => {
        // A link that is being typed has only the start of its token.
        const isTyped = event instanceof InputEvent && (event.data ?? '').length <= 1;
        if (isTyped || !this.#takeLink(input, input.value)) this.#edited(input);
      };
    }
    byId('gateway').onsubmit = handler(() => this.#save());
    byId('remove').onclick = handler(() => this.#replace(undefined, 'Removed.'));
    byId('undo').onclick = handler(() => this.#replace(this.#saved, 'Saved.'));
  }

  show({ gateway }: Settings): void {
    this.#saved = gateway ?? this.#saved;
    byId('remove').hidden = !gateway;
    byId('undo').hidden = !!gateway || !this.#saved;
    if (this.#isEdited) return;
    this.#url.value = gateway?.url ?? '';
    this.#token.value = gateway?.token ?? '';
    this.#warn();
  }

  #takeLink(input: HTMLInputElement, text: string): boolean {
    const link = readLink(text);
    if (!link) return false;
    if (link.token) this.#token.value = link.token;
    else if (input === this.#token) return false;
    if (link.url) this.#url.value = link.url;
    else if (this.#url.value === text) this.#url.value = '';
    this.#edited(this.#url, this.#token);
    if (!link.url) showError(this.#url, 'The URL gave a token, but does not name its gateway. Check this.');
    return true;
  }

  #edited(...inputs: HTMLInputElement[]): void {
    this.#isEdited = true;
    for (const input of inputs) showError(input, '');
    setText(byId('saved'), '');
    this.#warn();
  }

  #warn(): void {
    let isWarned = false;
    try {
      isWarned = isPlain(readAddress(this.#url.value));
    } catch {
      // Save says what is wrong with it.
    }
    setText(byId('plain'), isWarned ? PLAIN : '');
  }

  async #save(): Promise<void> {
    for (const input of [this.#url, this.#token]) this.#takeLink(input, input.value);
    // The last error takes the focus.
    const token = readField(this.#token, readToken);
    const url = readField(this.#url, readAddress);
    if (!url || !token) return;
    await this.#store({ url, token }, 'Saved.');
  }

  /** For a button that goes away once it is pressed. */
  async #replace(gateway: Settings['gateway'], news: string): Promise<void> {
    await this.#store(gateway, news);
    this.#url.focus();
  }

  async #store(gateway: Settings['gateway'], news: string): Promise<void> {
    this.#onStore();
    const settings = await updateSettings({ gateway });
    this.#edited(this.#url, this.#token);
    this.#isEdited = false;
    this.show(settings);
    setText(byId('saved'), news);
  }
}
