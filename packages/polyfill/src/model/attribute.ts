import {
  isBlocklisted,
  isBlocklistedForWrites,
  isPipelined,
  LIMITS,
  Property,
  type WriteMode,
} from '@gattway/protocol';
import type { AttributeKind } from '../api/bluetooth-uuid.ts';
import { bubble } from '../idl/bubble.ts';
import { copyBytes, toDataView } from '../idl/convert.ts';
import { exception, Refusal } from '../idl/operation.ts';
import type { Connection } from './connection.ts';
import { blocklisted, notSupported, type Activity } from './errors.ts';

const OPERATE = 'perform GATT operations';

/** A service, characteristic or descriptor of one connection. */
export abstract class Attribute<Facade = unknown> {
  abstract readonly kind: AttributeKind;
  /** The object that the page sees. */
  abstract readonly facade: Facade;
  readonly connection: Connection;
  readonly parent: Attribute | undefined;
  readonly id: number;
  readonly uuid: string;
  properties = 0;
  isRemoved = false;
  #value: DataView | null = null;
  /** The last write, not yet copied for the page: most pages never look. */
  #written: Uint8Array | undefined;

  constructor(connection: Connection, { id, uuid }: { id: number; uuid: string }, parent?: Attribute) {
    this.connection = connection;
    this.parent = parent;
    this.id = id;
    this.uuid = uuid;
  }

  get value(): DataView | null {
    if (this.#written) this.#value = toDataView(this.#written);
    this.#written = undefined;
    return this.#value;
  }

  /** The targets that an event bubbles through, from this attribute up. */
  get path(): EventTarget[] {
    return [this.facade as EventTarget, ...(this.parent ?? this.connection.device).path];
  }

  /** Refuses a call unless this attribute belongs to the device's current connection. */
  checkCurrent(activity: Activity): void {
    if (this.connection.device.requireConnection(activity) === this.connection) return;
    const noun = this.kind === 'Descriptor' ? this.kind : this.kind.toLowerCase();
    throw new Refusal(
      `${this.kind} with UUID ${this.uuid} is no longer valid. ` +
        `Remember to retrieve the ${noun} again after reconnecting.`,
      'InvalidStateError',
    );
  }

  /** Names the outermost level that the device has removed. */
  checkExists(): void {
    this.parent?.checkExists();
    if (this.isRemoved) throw exception('InvalidStateError', `GATT ${this.kind} no longer exists.`);
  }

  /** The children that have this UUID or, without one, all of them. */
  findChildren<Child>(
    kind: 'Characteristic' | 'Descriptor',
    uuid: string | undefined,
    children: () => Attribute<Child>[],
  ): Promise<Child[]> {
    const activity = kind === 'Descriptor' ? 'retrieve descriptors' : 'retrieve characteristics';
    this.checkCurrent(activity);
    if (uuid && isBlocklisted(uuid, this.connection.exemptions)) {
      return Promise.reject(blocklisted(`get${kind}(s)`, 'with blocklisted UUID'));
    }
    const find = (): Child[] => {
      this.checkExists();
      const found = children().filter((child) => !uuid || child.uuid === uuid);
      if (found.length > 0) return found.map((child) => child.facade);
      throw exception(
        'NotFoundError',
        uuid
          ? `No ${kind}s matching UUID ${uuid} found in ${this.kind} with UUID ${this.uuid}.`
          : `No ${kind}s found in ${this.kind === 'Service' ? 'service' : this.kind}.`,
      );
    };
    return this.connection.lookUp(activity, find, () => kind === 'Descriptor');
  }

  /** Takes a value from the device. */
  receive(bytes: Uint8Array): DataView {
    const value = (this.#value = toDataView(bytes));
    this.#written = undefined;
    if (this.kind === 'Characteristic') bubble('characteristicvaluechanged', this.path);
    return value;
  }

  read(): Promise<DataView> {
    this.checkCurrent(OPERATE);
    return this.connection.request(this, 'gatt.read').then(({ value }) => this.receive(value));
  }

  checkWrite(value: Uint8Array): void {
    this.checkCurrent(OPERATE);
    if (value.length > LIMITS.valueBytes) {
      throw new Refusal(`Value can't exceed ${LIMITS.valueBytes} bytes.`, 'InvalidModificationError');
    }
  }

  wrote(value: Uint8Array): void {
    this.#written = value;
  }

  write(source: unknown, mode: WriteMode): Promise<void> {
    const value = copyBytes(source);
    this.checkWrite(value);
    if (isBlocklistedForWrites(this.uuid, this.connection.exemptions)) {
      return Promise.reject(blocklisted('writeValue()', 'on blocklisted object marked exclude-writes'));
    }
    const written: Promise<unknown> = isPipelined(this.properties, mode)
      ? this.connection.command(this, value)
      : this.connection.request(this, 'gatt.write', { value, mode });
    return written.then(() => this.wrote(value));
  }

  setNotifying(isOn: boolean): Promise<Facade> {
    this.checkCurrent(OPERATE);
    const done =
      this.properties & (Property.notify | Property.indicate)
        ? this.connection.request(this, isOn ? 'gatt.subscribe' : 'gatt.unsubscribe')
        : this.connection.lookUp(OPERATE, () => {
            this.checkExists();
            if (isOn) throw notSupported();
          });
    return done.then(() => this.facade);
  }
}
