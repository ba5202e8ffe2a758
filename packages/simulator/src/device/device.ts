import { canonicalUuid, SERVICE_NAMES } from '@gattway/protocol';
import { type Address, type AddressType, parseAddress } from '../address.ts';
import {
  type AdvertisingPackets,
  type CentralEnd,
  LINK_LAYER_ANSWERS,
  type LinkLayer,
  type Peripheral,
  type PeripheralEnd,
} from '../air.ts';
import { type Bytes, pack, toBuffer, u16 } from '../bytes.ts';
import { checkChoice, checkInteger, checkKeys } from '../checks.ts';
import { Status } from '../hci.ts';
import { encodeAdvertising } from './advertising.ts';
import { BondStorage, loadGatt, loadSmp, type SmpModule } from './ble-host.ts';
import type { Characteristic, ValueSender } from './characteristic.ts';
import { Connection, type DeviceStack } from './connection.ts';
import { Database, type HandleRange } from './database.ts';
import type {
  Advertising,
  ConnectionParameters,
  DeviceDefinition,
  ServiceDefinition,
  Uuid,
  VirtualCharacteristic,
  VirtualDevice,
  VirtualLink,
} from './definition.ts';
import { runHandler } from './handlers.ts';
import { Privacy } from './privacy.ts';
import { RawTable } from './raw-table.ts';
import { resolvePairing } from './security.ts';
import { describeUuid, resolveUuid } from './uuids.ts';

const SERVICE_CHANGED = 0x2a05;
const KEYS = [
  ...['name', 'address', 'addressType', 'advertising', 'mtu', 'services', 'table', 'pairing'],
  ...['privacy', 'linkLayer', 'onConnect', 'onDisconnect'],
];

type Interceptor = (channel: number, pdu: Buffer) => unknown;

/** Puts Generic Access and Generic Attribute first, unless the device declares its own. */
function withStandardServices({
  name = '',
  advertising,
  services = [],
}: DeviceDefinition): ServiceDefinition[] {
  const appearance = (typeof advertising === 'function' ? undefined : advertising?.appearance) ?? 0;
  const standard: ServiceDefinition[] = [
    {
      uuid: canonicalUuid(0x1800),
      characteristics: [
        { uuid: 'gap.device_name', value: name },
        { uuid: 'gap.appearance', value: u16(appearance) },
      ],
    },
    { uuid: canonicalUuid(0x1801), characteristics: [{ uuid: SERVICE_CHANGED, properties: ['indicate'] }] },
  ];
  const declared: Uuid[] = services.map(({ uuid }) => resolveUuid(uuid, SERVICE_NAMES));
  return [...standard.filter(({ uuid }) => !declared.includes(uuid)), ...services];
}

function resolveLinkLayer(declared: Partial<LinkLayer> = {}): LinkLayer {
  checkKeys('linkLayer', declared, ['dataLength', 'phy', 'connectionUpdate']);
  const answer = (key: keyof LinkLayer): LinkLayer[keyof LinkLayer] =>
    checkChoice(`linkLayer.${key}`, declared[key] ?? 'accept', LINK_LAYER_ANSWERS);
  return {
    dataLength: answer('dataLength'),
    phy: answer('phy'),
    connectionUpdate: answer('connectionUpdate'),
  };
}

export class Device implements VirtualDevice, Peripheral {
  readonly name: string | undefined;
  unresponsive = false;
  readonly #definition: DeviceDefinition;
  readonly #advertisingChanged: (device: Device) => void;
  readonly #linkLayer: LinkLayer;
  readonly #bond = new BondStorage();
  readonly #stack: Omit<DeviceStack, 'smp'>;
  readonly #interceptors = new Set<Interceptor>();
  /** Loaded at the first connection, since it costs a key pair. */
  #smp: SmpModule | undefined;
  #advertising: Advertising | (() => Advertising) = {};
  #packets: AdvertisingPackets;
  #connection: Connection | undefined;
  #inRange = true;
  #stalled = false;
  #connectionsToFail = 0;
  #plannedDrop: { after: number; reason: number } | undefined;

  constructor(definition: DeviceDefinition, spare: Address, advertisingChanged: (device: Device) => void) {
    checkKeys('A device', definition, KEYS);
    const { name, address = spare.text, addressType = 'random', advertising = {}, mtu = 247 } = definition;
    if (name !== undefined && (typeof name !== 'string' || Buffer.byteLength(name) > 248)) {
      throw new TypeError('name must be a string of at most 248 bytes');
    }
    this.name = name;
    const identity = parseAddress(address, addressType);
    const { privacy = false } = definition;
    if (typeof privacy !== 'boolean') throw new TypeError('privacy must be true or false');
    this.#definition = definition;
    this.#linkLayer = resolveLinkLayer(definition.linkLayer);
    this.#advertisingChanged = advertisingChanged;
    this.#packets = this.#encode(advertising);
    this.#advertising = advertising;
    const gatt = loadGatt(this.#bond);
    const sender: ValueSender = {
      notify: (handle, value) => this.#connection?.notify(handle, value) ?? false,
      indicate: async (handle, value) => this.#connection?.indicate(handle, value) ?? false,
    };
    if (definition.table && definition.services)
      throw new TypeError('A device has services or a table, not both');
    const database = new Database(gatt, this, sender);
    const table = definition.table && new RawTable(definition.table, this, sender);
    if (!table) database.add(withStandardServices(definition));
    const pairing = resolvePairing(definition.pairing);
    this.#stack = {
      address: identity,
      privacy: privacy ? new Privacy(identity) : undefined,
      mtu: checkInteger('mtu', mtu, 23, 517),
      pairing,
      database,
      table,
      gatt,
    };
  }

  get address(): string {
    return this.#stack.address.text;
  }

  get addressType(): AddressType {
    return this.#stack.address.type;
  }

  get onAir(): Address {
    return this.#stack.privacy?.address ?? this.#stack.address;
  }

  get advertisedAddress(): string {
    return this.onAir.text;
  }

  get connected(): boolean {
    return this.#connection !== undefined;
  }

  get link(): VirtualLink | undefined {
    return this.#connection;
  }

  get bonded(): boolean {
    return this.#bond.bonded;
  }

  get inRange(): boolean {
    return this.#inRange;
  }

  set inRange(inRange: boolean) {
    this.#inRange = inRange;
    this.#connection?.central.conditionsChanged();
    this.#advertisingChanged(this);
  }

  get stalled(): boolean {
    return this.#stalled;
  }

  set stalled(stalled: boolean) {
    this.#stalled = stalled;
    this.#connection?.central.conditionsChanged();
  }

  characteristic(uuid: Uuid, index = 0): VirtualCharacteristic {
    const characteristic = this.#find(uuid, index);
    if (characteristic) return characteristic;
    throw new Error(
      `${this.name ?? this.address} has no characteristic ${describeUuid(uuid)} at index ${index}`,
    );
  }

  advertise(advertising: Advertising | (() => Advertising)): void {
    this.#packets = this.#encode(advertising);
    this.#advertising = advertising;
    this.#advertisingChanged(this);
  }

  addService(service: ServiceDefinition): void {
    this.#announceChange(this.#requireDatabase().add([service]));
  }

  removeService(uuid: Uuid, index = 0): void {
    this.#announceChange(this.#requireDatabase().remove(uuid, index));
  }

  disconnect(): void {
    this.#connection?.central.terminate(Status.remoteTerminated);
  }

  forgetBond(): void {
    this.#bond.forget();
  }

  rotateAddress(): void {
    const { privacy } = this.#stack;
    if (!privacy)
      throw new Error(`${this.name ?? this.address} has no private address. Declare privacy: true`);
    if (this.connected)
      throw new Error(`${this.name ?? this.address} keeps its address while it is connected`);
    privacy.rotate();
    this.#advertisingChanged(this);
  }

  async requestMtu(): Promise<number> {
    return this.#requireConnection().requestMtu();
  }

  async requestConnectionParameters(parameters: ConnectionParameters): Promise<boolean> {
    return this.#requireConnection().requestParameters(parameters);
  }

  requestSecurity(): void {
    this.#requireConnection().security.request();
  }

  send(channel: number, pdu: Bytes): void {
    this.#requireConnection().central.send(checkInteger('channel', channel, 0, 0xffff), toBuffer(pdu));
  }

  intercept(listener: Interceptor): () => void {
    this.#interceptors.add(listener);
    return () => void this.#interceptors.delete(listener);
  }

  dropLink({ after, reason = Status.connectionTimeout }: { after?: number; reason?: number } = {}): void {
    checkInteger('reason', reason, 1, 255);
    if (after === undefined) this.#connection?.central.close(reason);
    else this.#plannedDrop = { after: checkInteger('after', after, 0, Number.MAX_SAFE_INTEGER), reason };
  }

  failConnections(count: number): void {
    this.#connectionsToFail = checkInteger('count', count, 0, Number.MAX_SAFE_INTEGER);
  }

  currentAdvertisement(): AdvertisingPackets | undefined {
    if (this.connected || !this.#inRange) return undefined;
    if (typeof this.#advertising === 'function') {
      runHandler(() => (this.#packets = this.#encode(this.#advertising)));
    }
    return this.#packets;
  }

  accept(central: CentralEnd): PeripheralEnd | undefined {
    if (this.#connectionsToFail > 0) {
      this.#connectionsToFail--;
      return undefined;
    }
    this.#smp ??= loadSmp(this.#bond, this.#stack.pairing);
    const connection = new Connection(central, { ...this.#stack, smp: this.#smp });
    this.#connection = connection;
    return {
      conditions: this,
      linkLayer: this.#linkLayer,
      rssi: () => this.#packets.rssi,
      opened: () => {
        connection.restoreSubscriptions();
        runHandler(() => this.#definition.onConnect?.(this));
      },
      receive: (channel, pdu) => this.#receive(connection, channel, pdu),
      requestKey: (random, diversifier, reply) => connection.requestKey(random, diversifier, reply),
      closed: () => {
        this.#connection = undefined;
        connection.closed();
        runHandler(() => this.#definition.onDisconnect?.(this));
        this.#advertisingChanged(this);
      },
    };
  }

  #receive(connection: Connection, channel: number, pdu: Buffer): void {
    const drop = this.#plannedDrop;
    if (drop && drop.after-- === 0) {
      this.#plannedDrop = undefined;
      return connection.central.close(drop.reason);
    }
    let taken = this.unresponsive;
    for (const interceptor of this.#interceptors) {
      runHandler(() => (taken = interceptor(channel, Buffer.from(pdu)) === true || taken));
    }
    if (!taken && this.#connection === connection) connection.receive(channel, pdu);
  }

  #encode(advertising: Advertising | (() => Advertising)): AdvertisingPackets {
    return encodeAdvertising(typeof advertising === 'function' ? advertising() : advertising, this.name);
  }

  #announceChange({ start, end }: HandleRange): void {
    const serviceChanged = this.#find(SERVICE_CHANGED, 0);
    runHandler(() => serviceChanged?.indicate(pack(u16(start), u16(end))));
  }

  #find(uuid: Uuid, index: number): Characteristic | undefined {
    return (this.#stack.table ?? this.#stack.database).find(uuid, index);
  }

  #requireDatabase(): Database {
    if (this.#stack.table) throw new Error('The services of a raw table cannot be changed');
    return this.#stack.database;
  }

  #requireConnection(): Connection {
    if (!this.#connection) throw new Error(`${this.name ?? this.address} is not connected`);
    return this.#connection;
  }
}
