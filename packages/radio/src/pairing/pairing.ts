import { GattwayError } from '@gattway/protocol';
import type { LRUCache } from 'lru-cache';
import { messageOf } from '../errors.ts';
import { describeStatus, Status } from '../hci/codes.ts';
import { Cid, type Connection } from '../hci/connection.ts';
import type { PairingListener } from '../interface.ts';
import type { BondKeys } from '../key-ring.ts';
import type { Settings } from '../options.ts';
import { deferred, type Deferred, within } from '../waiting.ts';
import { Exchange } from './exchange.ts';
import { featuresFor, Level, negotiate } from './features.ts';
import { agreeOnKey } from './key-agreement.ts';
import { freshKey, type LinkKey, receiveKeys } from './key-distribution.ts';
import { LinkBond } from './link-bond.ts';
import { Code, DeviceRefusal, PairingFailure, Reason, Refusal } from './smp.ts';
import { UserPrompt } from './user-prompt.ts';

/** Some devices cannot take a Pairing Request in the moment after their own Security Request or refusal. */
const PAUSE_MS = 200;
/** How a device shows that it has another key, or none. */
const WRONG_KEY: number[] = [Status.keyMissing, Status.authenticationFailure, Status.micFailure];

export interface PairingContext {
  settings: Pick<Settings, 'deadlines' | 'keys' | 'alwaysBond'>;
  listener: PairingListener | undefined;
  /** The least that each device accepts. It outlasts the link, since some devices hang up when they refuse. */
  demands: LRUCache<string, Level>;
  /** Called when a device lacks a bond's key. Gives an error if it may yet have it under another of the gateway's addresses. */
  doubtLoss(bond: BondKeys): GattwayError | undefined;
}

/** The Security Manager of one link. It makes the link as secure as the device demands, and no more. */
export class Pairing {
  /** None until the link is encrypted. At the top level, the device may still have had only Just Works. */
  level: Level | undefined;
  readonly #connection: Connection;
  readonly #context: PairingContext;
  readonly #bond: LinkBond;
  #raising: Promise<void> | undefined;
  #exchange: Exchange | undefined;
  #encryption: Deferred<number> | undefined;
  /** A bond by Just Works that the device may or may not have been asking for. */
  #unproven: BondKeys | undefined;
  #hasFailed = false;
  /** Set when no further attempt may be made. */
  #finalError: Error | undefined;

  constructor(connection: Connection, context: PairingContext) {
    this.#connection = connection;
    this.#context = context;
    this.#bond = new LinkBond(connection, context.settings.keys, context.listener);
    if (context.listener?.isForbidden) {
      this.#hasFailed = true;
      this.#finalError = new PairingFailure('this link may not be paired');
    }
  }

  get isUnderWay(): boolean {
    return this.#raising !== undefined;
  }

  /** Encrypts the link if its device is bonded. A failure ends the link. */
  async resumeBond(): Promise<void> {
    if (this.#context.listener?.isForbidden) return;
    if (this.level === undefined && this.#bond.stored) await this.#raise();
  }

  /** Called when the device has refused, with `att`, a request that was sent at level `tried`. */
  async refused(tried: Level | undefined, att?: number): Promise<void> {
    if (this.level !== tried) return;
    if (tried !== Level.authenticated) return this.#raise();
    this.#unproven = undefined;
    throw new PairingFailure('the device demands more security than pairing with it gives', att);
  }

  /** Called when a request that was refused has succeeded. */
  async satisfied(): Promise<void> {
    const keys = this.#unproven;
    this.#unproven = undefined;
    if (keys) await this.#orEndLink(this.#bond.keep(keys));
  }

  receive(frame: Buffer): void {
    const [code, reason = 0] = frame;
    if (code === Code.securityRequest) this.#onSecurityRequest();
    else if (code === Code.failed) this.#exchange?.fail(new DeviceRefusal(reason));
    else if (code === Code.request && !this.#raising) this.#refuse(Reason.notSupported);
    else this.#exchange?.put(frame);
  }

  encryptionChanged(status: number): void {
    // Anyone could have sent what came before the encryption, so none of it may pass for a key.
    if (this.#encryption) this.#exchange?.dropUnread();
    this.#encryption?.resolve(status);
    this.#encryption = undefined;
    if (status !== Status.success && this.level !== undefined) {
      this.#connection.disconnect('The link is no longer encrypted.');
    }
  }

  /** `status` is HCI's reason, if the link has closed. */
  end(error: GattwayError, status?: number): void {
    this.#finalError ??= error;
    if (this.#encryption && status !== undefined && WRONG_KEY.includes(status))
      this.#encryption.resolve(status);
    else this.#exchange?.fail(error);
  }

  #onSecurityRequest(): void {
    if (this.level !== undefined || this.#raising) return;
    if (this.#hasFailed) return this.#refuse(Reason.notSupported);
    // If this fails, an operation that needs the encryption will try again, and report.
    this.#raise(PAUSE_MS).catch(() => {});
  }

  /** `pause` holds back a Pairing Request, in milliseconds. */
  #raise(pause = 0): Promise<void> {
    if (this.#finalError) return Promise.reject(this.#finalError);
    if (this.#raising) return this.#raising;
    const stored = this.level === undefined ? this.#bond.stored : undefined;
    const raising = stored ? this.#orEndLink(this.#encryptWithBond(stored)) : this.#pair(pause);
    raising.catch(() => (this.#hasFailed = true));
    return (this.#raising = raising.finally(() => (this.#raising = undefined)));
  }

  async #encryptWithBond(keys: BondKeys): Promise<void> {
    await this.#bond.check(keys);
    const status = await this.#inExchange((exchange) => exchange.during(this.#encrypt(keys)));
    if (WRONG_KEY.includes(status)) throw this.#context.doubtLoss(keys) ?? this.#bond.reportLostKey(keys);
    checkEncryption(status);
    this.#bond.use(keys);
    this.level = keys.isAuthenticated ? Level.authenticated : Level.bonded;
  }

  /** Offers more each time that the device refuses for want of it. */
  async #pair(pause: number): Promise<void> {
    const { demands, settings } = this.#context;
    const { address } = this.#connection.identity;
    const least = demands.get(address) ?? (settings.alwaysBond ? Level.bonded : Level.encrypted);
    let level = this.level === undefined ? least : Level.authenticated;
    for (let mayAskAgain = true; ; pause = PAUSE_MS) {
      let attempt: Exchange | undefined;
      try {
        return await this.#inExchange((exchange) => this.#attempt((attempt = exchange), level, pause));
      } catch (error) {
        if (!(error instanceof DeviceRefusal)) throw error;
        if (error.smpReason === Reason.authentication && level !== Level.authenticated) {
          demands.set(address, (level = level === Level.encrypted ? Level.bonded : Level.authenticated));
        } else if (attempt?.isRepeated && mayAskAgain) {
          // The repetition itself may have upset a device that was only slow.
          mayAskAgain = false;
        } else throw error;
      }
    }
  }

  async #attempt(exchange: Exchange, level: Level, pause: number): Promise<void> {
    const { settings, listener } = this.#context;
    const { ownAddress: initiator, peer: responder, identity } = this.#connection;
    if (pause) await within(pause, exchange.during(new Promise(() => {})));
    exchange.dropUnread();
    const features = featuresFor(level);
    const terms = negotiate(features, await exchange.request(features));
    const user = new UserPrompt(listener, exchange, settings.deadlines.prompt);
    const key = await agreeOnKey({ initiator, responder, exchange, user }, terms).finally(() =>
      user.withdraw(),
    );

    const encrypting = exchange.during(this.#encrypt(freshKey(key)));
    // If the news is lost, the device is the judge: it refuses again unless the link is encrypted.
    // That will not do where the gateway, too, relies on the key.
    const status = level === Level.encrypted ? within(settings.deadlines.command, encrypting) : encrypting;
    checkEncryption((await status) ?? Status.success);

    const keys = await receiveKeys(exchange, terms, key, identity);
    const isGuess = this.level !== undefined && !terms.method && !this.#bond.inUse;
    if (isGuess) this.#unproven = keys;
    else if (keys) await this.#orEndLink(this.#bond.keep(keys));
    this.level = level;
  }

  async #inExchange<T>(procedure: (exchange: Exchange) => Promise<T>): Promise<T> {
    if (this.#finalError) throw this.#finalError;
    const exchange = (this.#exchange = new Exchange(
      (frame) => this.#connection.send(Cid.smp, frame),
      this.#context.settings.deadlines.transaction,
      () => this.end(new PairingFailure('the device did not answer')),
    ));
    try {
      return await procedure(exchange);
    } catch (error) {
      if (error instanceof Refusal) this.#refuse(error.smpReason);
      throw error;
    } finally {
      exchange.close();
      this.#exchange = this.#encryption = undefined;
    }
  }

  /** Resolves with HCI's status. */
  #encrypt({ ltk, rand, ediv }: LinkKey): Promise<number> {
    this.#encryption = deferred();
    this.#connection.encrypt(ltk, rand, ediv);
    return this.#encryption.promise;
  }

  /** A link must not go on with a device that may not be the one that it passes for. */
  async #orEndLink(step: Promise<void>): Promise<void> {
    try {
      await step;
    } catch (error) {
      if (error instanceof GattwayError && error.reason !== 'Disconnected') this.#finalError = error;
      this.#connection.disconnect(messageOf(error));
      throw error;
    }
  }

  #refuse(reason: number): void {
    this.#connection.send(Cid.smp, Buffer.of(Code.failed, reason));
  }
}

function checkEncryption(status: number): void {
  if (status !== Status.success)
    throw new PairingFailure(`encryption did not start (${describeStatus(status)})`);
}
