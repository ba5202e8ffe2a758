import { canonicalUuid, DEFAULT_MTU, GattwayError, type WriteMode } from '@gattway/protocol';
import { messageOf } from '../errors.ts';
import { OperationQueue } from '../gatt/operation-queue.ts';
import type { Characteristic, Link, LinkListener, PairingListener, Service } from '../interface.ts';
import { deferred, within } from '../waiting.ts';
import { kindOf, refusalIn, servicesOf } from './attributes.ts';
import { BusFailure, type BusError } from './bus.ts';
import type { Arguments, Daemon } from './daemon.ts';
import type { KeptDevices } from './kept-devices.ts';
import { addressOf, isBonded, type Change, type Device } from './objects.ts';
import { Pairing, pairingFailed } from './pairing.ts';
import { Values } from './values.ts';
import { WriteSocket } from './write-socket.ts';

/** bluetoothd waits this long before it drops a link. */
const DISCONNECT_DELAY_MS = 2000;
/** A device may answer with this, but so does bluetoothd for a link whose loss it has yet to signal. */
const UNLIKELY_ERROR = 0x0e;
const DATABASE_HASH = canonicalUuid(0x2b2a);

/** One device under bluetoothd, from the attempt to connect until it has been let go. */
export class BluezLink implements Link {
  mtu = DEFAULT_MTU;
  readonly pairing: Pairing;
  readonly #daemon: Daemon;
  readonly #path: string;
  readonly #user: PairingListener | undefined;
  readonly #values: Values;
  readonly #socket: WriteSocket;
  readonly #kept: KeptDevices;
  readonly #queue = new OperationQueue();
  readonly #ending = new AbortController();
  readonly #resolved = deferred<true>();
  readonly #named = deferred<string>();
  readonly #closing = deferred();
  readonly #stopWatching: () => void;
  #listener: LinkListener | undefined;
  #freeSlot: (() => void) | undefined;
  #isDiscovered = false;
  /** The device's Database Hash, while BlueZ's table is known to belong to it. */
  #hash: string | undefined;

  constructor(daemon: Daemon, path: string, kept: KeptDevices, user: PairingListener | undefined) {
    this.#kept = kept;
    this.#socket = new WriteSocket(daemon);
    this.#daemon = daemon;
    this.#path = path;
    this.#user = user;
    const { objects, settings } = daemon;
    this.pairing = new Pairing(user, settings.deadlines.prompt, (error) => this.#end(error));
    this.#values = new Values(objects, path, {
      call: (path, member, ...args) => this.#callDevice(path, member, ...args),
      stream: (path, value) => this.#socket.send(path, value),
      value: (handle, value) => this.#listener?.value(handle, value),
    });
    this.#stopWatching = objects.changes.add((change) => this.#onChange(change));
  }

  /** Why the link is ending, once it is. */
  get failure(): GattwayError | undefined {
    return this.#ending.signal.reason as GattwayError | undefined;
  }

  /** Resolves on confirmed teardown. */
  get closed(): Promise<void> {
    return this.#closing.promise;
  }

  /** Resolves with whether the link came up before `stop`. */
  async dial(stop: AbortSignal): Promise<boolean> {
    const daemon = this.#daemon;
    const path = this.#path;
    const { deadlines, log } = daemon.settings;
    if (stop.aborted || this.failure) return false;
    if (this.#device?.ServicesResolved) this.#resolved.resolve(true);
    const dialling = daemon.callWithin(deadlines.connect, path, 'Device', 'Connect').then(
      () => true,
      (error) => log.debug({ reason: messageOf(error) }, 'BlueZ could not connect'),
    );
    return (await within(deadlines.connect, dialling, stop)) === true;
  }

  /** BlueZ tells the MTU only with the attributes. Never rejects. */
  async learnMtu(deadline: number): Promise<void> {
    const daemon = this.#daemon;
    if (!(await within(deadline, this.#resolved.promise, this.#ending.signal))) return;
    await daemon.catchUp().catch(() => {});
    const [[, { MTU = DEFAULT_MTU } = {}] = []] = daemon.objects.under(this.#path, 'GattCharacteristic');
    if (MTU === this.mtu) return;
    this.mtu = MTU;
    this.#listener?.mtuChanged(MTU);
  }

  /** Whether the device still has the table that BlueZ kept with this hash. */
  async hasTable(hash: string, stop: AbortSignal): Promise<boolean> {
    const discovery = this.discover().catch(() => {});
    await within(this.#daemon.settings.deadlines.discovery, discovery, stop);
    if (this.#hash === hash) return true;
    this.#hash = undefined;
    return false;
  }

  handOver(listener: LinkListener, freeSlot: () => void): void {
    this.#freeSlot = freeSlot;
    this.#listener = listener;
  }

  discover(): Promise<Service[]> {
    return this.#queue.exclusive(async () => {
      await this.learnMtu(this.#daemon.settings.deadlines.discovery);
      if (this.failure) throw this.failure;
      if (!this.#device?.ServicesResolved) throw new GattwayError('Timeout', 'Discovery took too long.');
      this.#isDiscovered = true;
      this.#values.index();
      const services = servicesOf(this.#daemon.objects, this.#path);
      if (!this.#device.Paired) this.#hash ??= await this.#readHash(services);
      return services;
    });
  }

  async #readHash(services: Service[]): Promise<string | undefined> {
    const found = services.flatMap((it) => it.characteristics).find(({ uuid }) => uuid === DATABASE_HASH);
    const value = found && (await this.#values.read(found.handle).catch(() => undefined));
    const isCurrent = value?.length === 16 && this.#isDiscovered && !this.failure;
    return isCurrent ? Buffer.from(value).toString('hex') : undefined;
  }

  read(handle: number): Promise<Uint8Array> {
    // bluetoothd pairs by Just Works, without asking an agent, when a device refuses a read.
    if (this.#user?.isForbidden) {
      return Promise.reject(
        new GattwayError('NotSupported', 'BlueZ cannot read without the risk of pairing.'),
      );
    }
    return this.#queue.exclusive(() => this.#values.read(handle));
  }

  /** bluetoothd reads it by itself, after discovery. */
  async readName(): Promise<string | undefined> {
    const { discovery } = this.#daemon.settings.deadlines;
    return this.#device?.Name ?? within(discovery, this.#named.promise, this.#ending.signal);
  }

  write(handle: number, value: Uint8Array, mode: WriteMode): Promise<void> {
    return this.#queue.exclusive(() => this.#values.write(handle, value, mode, this.mtu));
  }

  subscribe({ handle }: Characteristic): Promise<void> {
    return this.#queue.exclusive(() => this.#values.subscribe(handle));
  }

  unsubscribe({ handle }: Characteristic): Promise<void> {
    return this.#queue.exclusive(() => this.#values.unsubscribe(handle));
  }

  disconnect(reason = 'The gateway ended the link.'): Promise<void> {
    this.#end(new GattwayError('Disconnected', reason));
    return this.closed;
  }

  get #device(): Device | undefined {
    return this.#daemon.objects.get('Device', this.#path);
  }

  /** Where the device demands security, bluetoothd pairs and tries again before it replies. */
  async #callDevice(path: string, member: string, ...args: Arguments): Promise<unknown[]> {
    const { transaction, prompt, turn } = this.#daemon.settings.deadlines;
    const { signal } = this.#ending;
    await this.#socket.makeWay(member === 'WriteValue' ? path : undefined).catch(() => this.#onLost());
    signal.throwIfAborted();
    const call = this.#daemon.callWithin(2 * transaction + prompt, path, kindOf(path), member, ...args);
    try {
      let reply = await within(transaction, call, signal);
      if (!reply && this.pairing.isUnderWay) reply = await within(prompt + transaction, call, signal);
      // Nothing else tells that a bonded device has paired again, for a stronger key.
      if (reply && this.#device?.Paired) this.pairing.finish();
      if (reply) return reply;
    } catch (error) {
      const refusal = refusalIn(error as BusError);
      if (refusal?.att === UNLIKELY_ERROR) await within(turn, this.closed, signal);
      if (refusal && !this.failure) throw refusal;
      if ((error as BusError).kind !== BusFailure.timeout) this.#onLost();
    }
    const failure = this.failure ?? new GattwayError('Timeout', 'The device did not answer in time.');
    void this.disconnect('The device stopped answering.');
    throw failure;
  }

  #onChange({ event, kind, path, values }: Change): void {
    if (kind === 'Device' && path === this.#path) return this.#onDeviceChange(event, values);
    if (!path.startsWith(`${this.#path}/`) || this.failure) return;
    if (event === 'changed') {
      if (kind === 'GattCharacteristic' && values.Value) this.#values.hear(path, values.Value);
    } else if (this.#isDiscovered) {
      this.#isDiscovered = false;
      this.#hash = undefined;
      this.#listener?.servicesChanged();
    }
  }

  #onDeviceChange(event: Change['event'], values: Partial<Device>): void {
    const device = this.#device;
    if (event === 'removed' || !device) return this.#onLost();
    if (values.ServicesResolved) this.#resolved.resolve(true);
    if (values.Name) this.#named.resolve(values.Name);
    if (values.Paired || values.Bonded) {
      this.pairing.finish();
      if (!this.pairing.wasAgreed) {
        this.#end(new GattwayError('BondedElsewhere', "The gateway's machine has paired with the device."));
      } else if (isBonded(device)) this.#user?.bonded(addressOf(device), 'bluez');
    }
    if (values.Connected === false) this.#onLost();
  }

  /** The kernel drops a link whose pairing the device has failed, and BlueZ tells no more than that. */
  #onLost(): void {
    if (this.pairing.isUnderWay) this.#end(pairingFailed('the passkey was wrong, or the device refused'));
    else void this.disconnect('The link to the device was lost.');
  }

  #end(error: GattwayError): void {
    if (this.failure) return;
    this.#ending.abort(error);
    this.pairing.finish();
    this.#queue.fail(new GattwayError('Disconnected', error.message));
    void this.#letGo().then(() => setImmediate(() => this.#onClosed(error.message)));
  }

  #onClosed(reason: string): void {
    this.#stopWatching();
    this.#freeSlot?.();
    this.#listener?.closed(reason);
    this.#closing.resolve();
  }

  /** Even after a lost link, or bluetoothd would reconnect and subscribe again by itself. */
  async #letGo(): Promise<void> {
    const daemon = this.#daemon;
    const path = this.#path;
    const ignore = (): void => {};
    for (const subscribed of this.#values.subscribed) {
      daemon.call(subscribed, 'GattCharacteristic', 'StopNotify').catch(ignore);
    }
    const deadline = DISCONNECT_DELAY_MS + daemon.settings.deadlines.command;
    await daemon.callWithin(deadline, path, 'Device', 'Disconnect').catch(ignore);
    await daemon.catchUp().catch(ignore);
    this.#socket.close();
    await this.#kept.putAway(path, this.#hash);
  }
}
