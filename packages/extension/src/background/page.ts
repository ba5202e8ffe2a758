import type { Client } from '@gattway/polyfill/client/client';
import { decode } from '@gattway/polyfill/client/codec';
import { exception } from '@gattway/polyfill/idl/operation';
import { toException } from '@gattway/polyfill/model/errors';
import {
  fromBase64,
  GattwayError,
  parseMessage,
  REQUEST_PARAMS,
  validate,
  type Call,
  type DeviceInfo,
} from '@gattway/protocol';
import { openGatewayClient } from '../gateway-client.ts';
import type { BackgroundMessage, PageMessage } from '../port-messages.ts';
import { rememberSite, type Settings } from '../settings.ts';
import { errorForPage } from './allowed.ts';
import { Consent } from './consent.ts';
import type { PagePort } from './page-port.ts';
import { ending, PageSession } from './page-session.ts';
import { Tab } from './tab.ts';

/** The scan prompt is asked for only once the gateway has answered, by when the gesture may be over. */
const SCAN_GESTURE_MS = 12_000;
/** A page that waits for a gateway keeps starting sessions, and a refused token is not worth trying so often. */
const REFUSAL_MS = 30_000;

/** Who is at the other end of a port, as the browser says. */
export interface Sender {
  origin: string;
  tabId: number;
  isPrivate: boolean;
}

/** One document that uses Bluetooth: its sessions, one after another, and its requests for permission. */
export class Page {
  readonly sender: Sender;
  readonly settings: Settings;
  readonly #port: PagePort;
  readonly #client: Client;
  readonly #consent: Consent;
  #session: PageSession | undefined;
  #socket = 0;
  #questions = 0;
  #helloGestureAt = -Infinity;
  #triedAt = 0;

  constructor(port: PagePort, sender: Sender, settings: Settings) {
    const { origin, tabId, isPrivate } = sender;
    const { gateway } = settings;
    this.sender = sender;
    this.settings = settings;
    this.#port = port;
    const user = isPrivate ? undefined : settings.user;
    this.#client = openGatewayClient({ gateway, user }, origin, (request) =>
      this.#consent.askToPair(request),
    );
    this.#client.listen({ 'device.forgotten': () => this.#noteDevicesChanged() });
    this.#consent = new Consent(this.#client, {
      origin,
      tabId,
      host: gateway ? this.#client.gatewayHost : '',
    });
  }

  /** Whether anything would be lost if the background were stopped now. */
  get isInUse(): boolean {
    return this.#client.state !== 'idle' || this.#questions > 0;
  }

  /** Throws for anything that the polyfill would not send. */
  receive(text: string, hasGesture: boolean): void {
    const message = JSON.parse(text) as PageMessage;
    if (!Number.isSafeInteger('socket' in message ? message.socket : message.id)) throw malformed();
    switch (message.type) {
      case 'frame':
        for (const call of readCalls(message.data)) {
          if (message.socket > this.#socket) this.#greet(message.socket, call, hasGesture);
          else if (message.socket === this.#session?.socket) this.#session.receive(call);
        }
        return;
      case 'close':
        if (message.socket === this.#session?.socket) this.#session.close();
        return;
      case 'choose': {
        const [call] = readCalls(message.request);
        return void this.#answer(message.id, hasGesture, () => this.#choose(call?.params));
      }
      case 'askToScan': {
        const hadGesture = performance.now() - this.#helloGestureAt < SCAN_GESTURE_MS;
        this.#helloGestureAt = -Infinity;
        return void this.#answer(message.id, hasGesture || hadGesture, () => this.#consent.askToScan());
      }
      default:
        throw malformed();
    }
  }

  /** Ends the session and the prompts, and tells the page why. */
  end(error: GattwayError): void {
    this.#port.close(error);
  }

  /** The port has closed. */
  release(): void {
    this.#consent.close();
    this.#client.close();
  }

  #greet(socket: number, { id, method }: Call, hasGesture: boolean): void {
    if (method !== 'session.hello' || id === undefined)
      throw new GattwayError('HelloRequired', 'A session starts with a hello.');
    if (!Tab.of(this.sender.tabId).sessions.take())
      throw new GattwayError('RateLimited', 'The page starts sessions too often.');
    this.#session?.close();
    this.#session = undefined;
    this.#socket = socket;
    const now = performance.now();
    if (hasGesture) this.#helloGestureAt = now;

    const { error, state } = this.#client;
    if (state === 'idle' && error?.isTokenRefusal && now - this.#triedAt < REFUSAL_MS)
      return this.#port.sendOn(socket, ending(error));
    this.#triedAt = now;
    const owner = { port: this.#port, takeScanConsent: () => this.#consent.takeScanConsent() };
    this.#session = new PageSession(socket, id, this.#client.session(), owner);
  }

  async #choose(params: unknown): Promise<DeviceInfo> {
    const { chooser: _, ...request } = validate(REQUEST_PARAMS['chooser.open'], params);
    const device = await this.#consent.choose(request);
    this.#noteDevicesChanged();
    return device;
  }

  #noteDevicesChanged(): void {
    if (!this.sender.isPrivate) rememberSite(this.sender.origin).catch(console.error);
  }

  async #answer(
    id: number,
    hasGesture: boolean,
    ask: () => Promise<DeviceInfo | boolean | undefined>,
  ): Promise<void> {
    this.#questions++;
    try {
      if (!hasGesture)
        throw exception('SecurityError', 'Must be handling a user gesture to show a permission request.');
      this.#port.send({ type: 'answer', id, answer: await ask() });
    } catch (error) {
      this.#port.send(exceptionForPage(id, error as Error));
    } finally {
      this.#questions--;
    }
  }
}

function malformed(): GattwayError {
  return new GattwayError('InvalidRequest', 'The page sent a message that cannot be read.');
}

function readCalls(base64: string): Call[] {
  const frame = fromBase64(base64);
  const messages = frame && decode(frame).map(parseMessage);
  if (!messages?.every((message) => 'method' in message)) throw malformed();
  return messages;
}

function exceptionForPage(id: number, error: Error): BackgroundMessage {
  const isOwnText = error instanceof DOMException && !('cause' in error);
  const cause = isOwnText ? undefined : errorForPage(error.cause ?? error);
  const { name, message } = cause ? toException(cause) : error;
  return { type: 'exception', id, name, message, cause: cause?.toWire() };
}
