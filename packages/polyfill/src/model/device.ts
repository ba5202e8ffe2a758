import type { DeviceInfo, GatewayNotificationParams, GattwayError } from '@gattway/protocol';
import { createAdvertisingEvent } from '../api/bluetooth-advertising-event.ts';
import { BluetoothDevice } from '../api/bluetooth-device.ts';
import type { Client } from '../client/client.ts';
import { bubble } from '../idl/bubble.ts';
import { INTERNAL } from '../idl/interface.ts';
import { isDetached, Refusal } from '../idl/operation.ts';
import { Connection } from './connection.ts';
import { disconnectedMessage, rethrow, type Activity } from './errors.ts';
import { Watch } from './watch.ts';

/** A device as one client knows it. It outlives connections and sessions. */
export class Device {
  readonly id: string;
  readonly facade: BluetoothDevice;
  /** The targets that an event bubbles through, from this device up. */
  readonly path: EventTarget[];
  name: string | null = null;
  /** Undefined if all are. */
  grantedServices: string[] | undefined = [];

  readonly #client: Client;
  #connection: Connection | undefined;
  #watch: Watch | undefined;

  constructor(id: string, client: Client, bluetooth: EventTarget) {
    this.id = id;
    this.#client = client;
    this.facade = new BluetoothDevice(INTERNAL, this);
    this.path = [this.facade, bluetooth];
  }

  /** The connection, while it is up. */
  get connection(): Connection | undefined {
    return this.#connection?.state === 'connected' && !isDetached() ? this.#connection : undefined;
  }

  get isWatching(): boolean {
    return this.#watch?.state === 'active';
  }

  update({ name, services }: DeviceInfo): void {
    this.name = name ?? this.name;
    this.grantedServices = services;
  }

  requireConnection(activity: Activity): Connection {
    const { connection } = this;
    if (!connection)
      throw new Refusal(disconnectedMessage(activity), 'NetworkError', this.#connection?.cause);
    return connection;
  }

  connect(): Promise<void> {
    // Starting a session fires `statechange`, whose listener may itself connect.
    const session = this.#client.session();
    if (!this.#connection || this.#connection.state === 'closed')
      this.#connection = new Connection(this, session);
    return this.#connection.opened;
  }

  disconnect(): void {
    this.#connection?.close();
  }

  watch(signal: AbortSignal | undefined): Promise<void> {
    if (signal?.aborted) {
      this.unwatch();
      throw new Refusal(Watch.CANCELLED, 'AbortError');
    }
    if (this.#watch?.state === 'pending') {
      throw new Refusal('Pending watch advertisements operation.', 'InvalidStateError');
    }
    if (!this.#watch || !this.isWatching) this.#watch = new Watch(this, this.#client.session());
    if (signal) this.#watch.stopOn(signal);
    return this.#watch.started;
  }

  unwatch(): void {
    this.#watch?.stop();
  }

  advertise(advertisement: GatewayNotificationParams<'advertisement'>): void {
    this.name ??= advertisement.name ?? null;
    bubble(createAdvertisingEvent(this.facade, advertisement), this.path);
  }

  async forget(): Promise<void> {
    // Sent first, so that a page which reconnects on every disconnection is refused.
    const forgotten = this.#client.session().request('device.forget', { device: this.id });
    this.revoke();
    await forgotten.catch((error: GattwayError) => error.reason === 'DeviceNotGranted' || rethrow(error));
  }

  /** The grant is gone. */
  revoke(): void {
    this.grantedServices = [];
    this.unwatch();
    this.disconnect();
  }
}
