// Puts a question to the user in a window of the extension's own, which no page can read, cover or click.
import type { PairingAnswer, PairingRequest } from '@gattway/polyfill';
import type { ChooserActions, ChooserState, ChooserView } from '@gattway/polyfill/model/chooser';
import { isOwnPage } from '../own-page.ts';
import {
  PROMPT_PORT,
  type Answer,
  type Asking,
  type FromPrompt,
  type Question,
  type ToPrompt,
} from '../prompt-messages.ts';

const WIDTH = 460;
const LIST_HEIGHT = 620;
const QUESTION_HEIGHT = 360;
/** A chooser's state changes with every signal strength, and each message holds the whole list. */
const UPDATE_MS = 100;
/** How long a window may take to load. */
const LOAD_MS = 30_000;

export interface Asker extends Omit<Asking, 'topOrigin'> {
  tabId: number | undefined;
}

const prompts = new Map<string, PromptWindow>();

chrome.runtime.onConnect.addListener((port) => {
  if (!port.name.startsWith(PROMPT_PORT)) return;
  const prompt = isOwnPage(port.sender) && prompts.get(port.name.slice(PROMPT_PORT.length));
  if (prompt) prompt.attach(port);
  else port.disconnect();
});

export function openChooser(asker: Asker, actions: ChooserActions): ChooserView {
  return new PromptWindow(asker, { kind: 'chooser' }, (answer) => {
    if (typeof answer === 'string') actions.choose(answer);
    // A choice comes to nothing if the session has just ended. After any other, this does nothing.
    actions.cancel();
  });
}

/** Resolves with nothing if the prompt is dismissed or withdrawn. */
export async function askToScan(asker: Asker, signal: AbortSignal): Promise<boolean | undefined> {
  const answer = await ask(asker, { kind: 'scan' }, signal);
  return answer === undefined ? undefined : answer === true;
}

export function askToPair(
  asker: Asker,
  { device: { id, name }, method, passkey, signal }: PairingRequest,
): Promise<PairingAnswer> {
  return ask(asker, { kind: 'pairing', request: { device: { id, name }, method, passkey } }, signal);
}

function ask(asker: Asker, question: Question, signal: AbortSignal): Promise<Answer> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve(undefined);
    const prompt = new PromptWindow(asker, question, (answer) => {
      signal.removeEventListener('abort', withdraw);
      resolve(answer);
    });
    const withdraw = (): void => prompt.answer(undefined);
    signal.addEventListener('abort', withdraw);
  });
}

class PromptWindow implements ChooserView {
  readonly #id = crypto.randomUUID();
  readonly #asker: Asker;
  readonly #question: Question;
  readonly #onAnswer: (answer: Answer) => void;
  readonly #loading = setTimeout(() => this.answer(undefined), LOAD_MS);
  #topOrigin: string | undefined;
  #tabId: number | undefined;
  #port: chrome.runtime.Port | undefined;
  #unsent: ChooserState | undefined;
  #pause: ReturnType<typeof setTimeout> | undefined;

  constructor(asker: Asker, question: Question, onAnswer: (answer: Answer) => void) {
    this.#asker = asker;
    this.#question = question;
    this.#onAnswer = onAnswer;
    prompts.set(this.#id, this);
    chrome.tabs.onRemoved.addListener(this.#onTabRemoved);
    this.#open().catch((error) => {
      console.error(error);
      this.answer(undefined);
    });
  }

  attach(port: chrome.runtime.Port): void {
    // A duplicate of the window's tab.
    if (this.#port) return port.disconnect();
    clearTimeout(this.#loading);
    this.#port = port;
    port.onMessage.addListener(({ answer }: FromPrompt) => this.answer(answer));
    port.onDisconnect.addListener(() => this.answer(undefined));
    const { origin, host, gateway } = this.#asker;
    this.#post({ question: this.#question, asking: { origin, topOrigin: this.#topOrigin, host, gateway } });
    this.#sendState();
  }

  update(state: ChooserState): void {
    this.#unsent = state;
    if (!this.#pause) this.#sendState();
  }

  answer(answer: Answer): void {
    if (!this.#isOpen) return;
    this.close();
    this.#onAnswer(answer);
  }

  close(): void {
    if (!prompts.delete(this.#id)) return;
    clearTimeout(this.#loading);
    clearTimeout(this.#pause);
    chrome.tabs.onRemoved.removeListener(this.#onTabRemoved);
    this.#port?.disconnect();
    this.#port = undefined;
    this.#removeTab();
  }

  get #isOpen(): boolean {
    return prompts.has(this.#id);
  }

  readonly #onTabRemoved = (tabId: number): void => {
    if (tabId === this.#tabId || tabId === this.#asker.tabId) this.answer(undefined);
  };

  async #open(): Promise<void> {
    const { origin, tabId, host } = this.#asker;
    const tab = tabId === undefined ? undefined : await chrome.tabs.get(tabId);
    const top = tab?.url ? new URL(tab.url).origin : origin;
    if (top !== origin && top !== 'null') this.#topOrigin = top;
    if (!this.#isOpen) return;
    const url = chrome.runtime.getURL(`prompt.html#${this.#id}`);
    const isList = this.#question.kind === 'chooser' && host;
    this.#tabId = await openWindow(url, isList ? LIST_HEIGHT : QUESTION_HEIGHT, tab);
    if (!this.#isOpen) this.#removeTab();
  }

  #removeTab(): void {
    // The user, or the window itself, may have closed it already.
    if (this.#tabId !== undefined) chrome.tabs.remove(this.#tabId).catch(() => undefined);
  }

  #sendState(): void {
    this.#pause = undefined;
    if (!this.#port || !this.#unsent) return;
    const { problem, ...rest } = this.#unsent;
    this.#unsent = undefined;
    this.#pause = setTimeout(() => this.#sendState(), UPDATE_MS);
    this.#post({ state: { ...rest, problem: typeof problem === 'object' ? problem.toWire() : problem } });
  }

  #post(message: ToPrompt): void {
    try {
      this.#port?.postMessage(message);
    } catch {
      // The window has just closed, and the port is about to say so.
    }
  }
}

/** Opens it over the window of the tab that asks, and returns the id of its own tab. */
async function openWindow(url: string, height: number, over?: chrome.tabs.Tab): Promise<number | undefined> {
  // Browsers on phones have only tabs.
  if (!(chrome as Partial<typeof chrome>).windows?.create) return (await chrome.tabs.create({ url })).id;
  const popup = { url, type: 'popup', width: WIDTH, height } as const;
  const { left = 0, top = 0, width = WIDTH } = over ? await chrome.windows.get(over.windowId) : {};
  const created = await chrome.windows
    .create({ ...popup, left: left + Math.round((width - WIDTH) / 2), top: top + 80 })
    // Chromium refuses a place that is mostly off the screen.
    .catch(() => chrome.windows.create(popup));
  return created?.tabs?.[0]?.id;
}
