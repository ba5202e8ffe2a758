import { setImmediate as nextTurn } from 'node:timers/promises';
import { withDeadline } from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import { createInbox, ErrorCode, Events } from 'nats';
import type { Msg, NatsConnection, NatsError, Subscription } from 'nats';
import { isLoginRefused } from './nats.ts';

const RETRY_MS = 500;
const ANSWER_MS = 2000;
/** How many subscriptions, and how many refused publishes, are tried again at once. */
const RETRIED_AT_ONCE = 100;
const LEAST_PAYLOAD_BYTES = 1024;

interface NatsClientOptions {
  dial(): Promise<NatsConnection>;
  /** Subjects on which an empty request does no harm, and shows whether NATS allows their like. */
  probes: string[];
  lost(): void;
  log: Logger;
}

interface Listener {
  receive(message: Msg): void;
  subscription?: Subscription;
}

/**
 * A connection to NATS that mends itself. The library reconnects only once it has connected, and gives up a
 * refused subscription for good.
 */
export class NatsClient {
  readonly #options: NatsClientOptions;
  readonly #listeners = new Map<string, Listener>();
  readonly #refusedPublishes = new Set<string>();
  /** Present while it is connected. */
  #nats: NatsConnection | undefined;
  #whyNotConnected = 'NATS is not connected yet.';
  #refusal: string | undefined;
  #refusals = 0;
  #closeConnection: (() => Promise<void>) | undefined;
  #retry: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(options: NatsClientOptions) {
    this.#options = options;
  }

  get isConnected(): boolean {
    return this.#nats !== undefined;
  }

  /** Why messages may not get through, if there is a reason. */
  get problem(): string | undefined {
    if (!this.#nats) return this.#whyNotConnected;
    const isTooSmall = (this.#nats.info?.max_payload ?? Infinity) < LEAST_PAYLOAD_BYTES;
    return isTooSmall ? `The max_payload of NATS is below ${LEAST_PAYLOAD_BYTES} bytes.` : this.#refusal;
  }

  get maxPayload(): number {
    return Math.max(LEAST_PAYLOAD_BYTES, this.#nats?.info?.max_payload ?? 0);
  }

  /** Makes the first attempt, and goes on in the background. Rejects only if the credentials are refused. */
  async start(): Promise<void> {
    const error = await this.#connect();
    if (!error || !isLoginRefused(error)) return;
    await this.close();
    throw error;
  }

  subscribe(subject: string, receive: (message: Msg) => void): void {
    const listener = { receive };
    this.#listeners.set(subject, listener);
    this.#listen(subject, listener);
  }

  unsubscribe(subject: string): void {
    this.#listeners.get(subject)?.subscription?.unsubscribe();
    this.#listeners.delete(subject);
  }

  /** While NATS is down the message is dropped, since it could do harm by arriving late. */
  publish(subject: string, message?: Uint8Array): void {
    try {
      this.#nats?.publish(subject, message);
    } catch (err) {
      this.#options.log.error({ err }, 'Cannot publish to NATS');
    }
  }

  /** Gives nothing if nobody answers. Rejects if NATS is at fault, so that somebody might have. */
  async request(subject: string): Promise<string | undefined> {
    const nats = this.#nats;
    if (!nats) throw new Error(this.#whyNotConnected);
    try {
      return (await nats.request(subject, undefined, { timeout: ANSWER_MS })).string();
    } catch (cause) {
      const error = cause as NatsError;
      if (error.permissionContext) throw new Error(describeRefusal(error.permissionContext), { cause });
      if (error.code === ErrorCode.NoResponders.toString() || (await answers(nats))) return undefined;
      throw new Error('NATS does not answer.', { cause });
    }
  }

  async close(): Promise<void> {
    const nats = this.#nats;
    this.#isClosed = true;
    this.#nats = undefined;
    clearTimeout(this.#retry);
    if (nats) await answers(nats);
    await this.#closeConnection?.();
  }

  async #connect(): Promise<Error | void> {
    const nats = await this.#options.dial().catch((error: Error) => error);
    if (nats instanceof Error) {
      if (nats.message !== this.#whyNotConnected) {
        this.#options.log.warn({ cause: nats.message }, 'NATS is out of reach');
      }
      this.#whyNotConnected = nats.message;
      this.#later(() => this.#connect());
      return nats;
    }
    if (this.#isClosed) return nats.close();
    this.#closeConnection = () => nats.close();
    void this.#followStatus(nats);
    await this.#connected(nats);
  }

  async #connected(nats: NatsConnection): Promise<void> {
    this.#nats = nats;
    this.#options.log.info({}, 'Connected to NATS');
    await this.#mend();
  }

  async #followStatus(nats: NatsConnection): Promise<void> {
    for await (const { type, data, permissionContext } of nats.status()) {
      if (this.#isClosed) return;
      if (type === Events.Disconnect) {
        this.#nats = undefined;
        this.#whyNotConnected = 'The connection to NATS was lost.';
        this.#options.log.warn(
          {},
          'Lost NATS. Until it is back, only the gateways of this node can be reached',
        );
        this.#options.lost();
      } else if (type === Events.Reconnect) {
        void this.#connected(nats);
      } else if (permissionContext) {
        this.#refused(permissionContext);
      } else if (type === Events.Error) {
        this.#options.log.warn({ cause: data }, 'NATS reported an error');
      }
    }
  }

  #refused(refusal: Refusal): void {
    const cause = describeRefusal(refusal);
    if (!this.#refusal) this.#options.log.error({ cause }, 'NATS must allow gattway.> and _INBOX.>');
    this.#refusal = cause;
    this.#refusals++;
    if (refusal.operation === 'publish' && this.#refusedPublishes.size < RETRIED_AT_ONCE) {
      this.#refusedPublishes.add(refusal.subject);
    }
    this.#later(() => this.#mend());
  }

  /** Tries again what is missing. NATS reports a refusal before it answers the ping that follows. */
  async #mend(): Promise<void> {
    const nats = this.#nats;
    if (!nats || nats.isClosed()) return;
    const refusals = this.#refusals;
    const deaf = [...this.#listeners].filter(([, { subscription }]) => subscription?.isClosed() ?? true);
    for (const [subject, listener] of deaf.slice(0, RETRIED_AT_ONCE)) {
      // Moving it to the back gives the others their turn, if it is refused again.
      this.#listeners.delete(subject);
      this.#listeners.set(subject, listener);
      this.#listen(subject, listener);
    }
    for (const subject of this.#options.probes) nats.request(subject).catch(() => undefined);
    for (const subject of this.#refusedPublishes) nats.publish(subject, undefined, { reply: createInbox() });
    this.#refusedPublishes.clear();

    const isAnswered = await answers(nats);
    // The library's status events follow a few promises behind.
    await nextTurn();
    if (!isAnswered || this.#refusals !== refusals) return this.#later(() => this.#mend());
    if (deaf.length > RETRIED_AT_ONCE) return this.#mend();
    if (this.#refusal) this.#options.log.info({}, 'NATS allows everything again');
    this.#refusal = undefined;
  }

  #listen(subject: string, listener: Listener): void {
    listener.subscription = this.#nats?.subscribe(subject, {
      callback: (error, message) => error ?? listener.receive(message),
    });
  }

  #later(attempt: () => Promise<unknown>): void {
    if (this.#isClosed) return;
    this.#retry ??= setTimeout(() => {
      this.#retry = undefined;
      void attempt();
    }, RETRY_MS).unref();
  }
}

interface Refusal {
  operation: string;
  subject: string;
}

/** Leaves out the ids in the subject, since `/readyz` shows this to anyone. */
function describeRefusal({ operation, subject }: Refusal): string {
  return `NATS refuses a ${operation} under ${subject.replace(/\..*/s, '.>')}`;
}

function answers(nats: NatsConnection): Promise<boolean> {
  return withDeadline(nats.flush(), ANSWER_MS, 'A ping').then(
    () => true,
    () => false,
  );
}
