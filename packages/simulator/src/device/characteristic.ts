import { canonicalUuid, CHARACTERISTIC_NAMES, DESCRIPTOR_NAMES, Property } from '@gattway/protocol';
import { type Bytes, toBuffer } from '../bytes.ts';
import { checkChoice, checkKeys, within } from '../checks.ts';
import { Attribute, ATTRIBUTE_KEYS } from './attribute.ts';
import type { AttributeTable, Answer, HostAttribute, HostCharacteristic } from './ble-host.ts';
import type {
  CharacteristicDefinition,
  CharacteristicProperty,
  DescriptorDefinition,
  Uuid,
  VirtualCharacteristic,
  VirtualDevice,
} from './definition.ts';
import { runHandler } from './handlers.ts';
import { describeUuid, resolveUuid } from './uuids.ts';

const EXTENDED_PROPERTIES = canonicalUuid(0x2900);
const CLIENT_CONFIGURATION = canonicalUuid(0x2902);
const SIGNED_WRITES_BIT = 0x40;
const HOST_PROPERTIES: Record<CharacteristicProperty, string[]> = {
  broadcast: ['broadcast'],
  read: ['read'],
  writeWithoutResponse: ['write-without-response'],
  write: ['write'],
  notify: ['notify'],
  indicate: ['indicate'],
  authenticatedSignedWrites: [],
  reliableWrite: ['reliable-write'],
  writableAuxiliaries: ['writable-auxiliaries'],
};

/** Sends values over the device's link, if it has one. */
export interface ValueSender {
  notify(handle: number, value: Buffer): boolean;
  indicate(handle: number, value: Buffer): Promise<boolean>;
}

function propertiesOf(definition: CharacteristicDefinition): readonly CharacteristicProperty[] {
  const { properties } = definition;
  const implied: CharacteristicProperty[] = [];
  if (definition.value !== undefined || definition.onRead) implied.push('read');
  if (definition.onWrite) implied.push('write');
  if (definition.onSubscribe) implied.push('notify');
  if (properties === undefined) return implied;
  if (!Array.isArray(definition.properties)) throw new TypeError('properties must be an array');
  return properties.map((property) => checkChoice('A property', property, Object.keys(HOST_PROPERTIES)));
}

export class Characteristic extends Attribute implements VirtualCharacteristic {
  readonly hostObject: HostCharacteristic;
  readonly #definition: CharacteristicDefinition;
  readonly #properties: readonly CharacteristicProperty[];
  readonly #descriptors: Attribute[] = [];
  readonly #sender: ValueSender;
  #notifying = false;
  #indicating = false;
  /** Stands for one subscription, and holds what `onSubscribe` returned for it. */
  #subscription: { stop?: () => unknown } | undefined;

  constructor(
    device: VirtualDevice,
    definition: CharacteristicDefinition,
    sender: ValueSender,
    longestValue?: number,
  ) {
    checkKeys('A characteristic', definition, [
      ...ATTRIBUTE_KEYS,
      'properties',
      'descriptors',
      'onSubscribe',
    ]);
    super(device, definition, CHARACTERISTIC_NAMES, longestValue);
    this.#definition = definition;
    this.#properties = propertiesOf(definition);
    this.#sender = sender;
    const writable = this.#has('write', 'writeWithoutResponse', 'reliableWrite');
    const subscribable = this.#has('notify', 'indicate');
    if (definition.onRead && !this.#has('read')) throw new TypeError('onRead needs the read property');
    if (definition.onWrite && !writable) throw new TypeError('onWrite needs a write property');
    if (definition.onSubscribe && !subscribable) throw new TypeError('onSubscribe needs notify or indicate');
    const descriptors = (definition.descriptors ?? []).map((descriptor) =>
      within(`descriptor ${describeUuid(descriptor.uuid)}`, () => this.#addDescriptor(descriptor)),
    );
    if (subscribable) {
      descriptors.push({ uuid: CLIENT_CONFIGURATION, readPerm: 'open', writePerm: this.permission });
    }
    this.hostObject = {
      ...this.forHost(this.#has('read'), writable),
      properties: this.#properties.flatMap((property) => HOST_PROPERTIES[property]),
      descriptors,
      onSubscriptionChange: (_connection, notify, indicate) => this.setSubscription(notify, indicate),
    };
  }

  get subscribed(): boolean {
    return this.#subscription !== undefined;
  }

  /** As a declaration holds them. */
  get propertyBits(): number {
    const bits = this.#properties.map((name) => Math.min(Property[name], Property.extendedProperties));
    return bits.reduce((all, bit) => all | bit, 0);
  }

  notify(value: Bytes): boolean {
    if (!this.#has('notify')) throw new TypeError(`${this.uuid} does not have the notify property`);
    return this.#notifying && this.#sender.notify(this.handle, toBuffer(value));
  }

  async indicate(value: Bytes): Promise<boolean> {
    if (!this.#has('indicate')) throw new TypeError(`${this.uuid} does not have the indicate property`);
    return this.#indicating && this.#sender.indicate(this.handle, toBuffer(value));
  }

  descriptor(uuid: Uuid): Attribute {
    const wanted = resolveUuid(uuid, DESCRIPTOR_NAMES);
    const descriptor = this.#descriptors.find((each) => each.uuid === wanted);
    if (!descriptor) throw new Error(`${this.uuid} declares no descriptor ${describeUuid(uuid)}`);
    return descriptor;
  }

  setSubscription(notifying: boolean, indicating: boolean): void {
    this.#notifying = notifying;
    this.#indicating = indicating;
    if ((notifying || indicating) === this.subscribed) return;
    const ended = this.#subscription;
    const begun: { stop?: () => unknown } | undefined = ended ? undefined : {};
    this.#subscription = begun;
    if (ended?.stop) runHandler(ended.stop);
    if (!begun) return;
    runHandler(
      () => this.#definition.onSubscribe?.(this),
      (stop) => {
        if (typeof stop !== 'function') return;
        begun.stop = stop as () => unknown;
        if (this.#subscription !== begun) begun.stop();
      },
    );
  }

  /** Learns its handles from that of its declaration, and returns the next free one. */
  placeAt(declaration: number, table: AttributeTable): number {
    this.handle = declaration + 1;
    this.#descriptors.forEach((descriptor, index) => (descriptor.handle = this.handle + 1 + index));
    // ble-host refuses to declare signed writes, and serves the extended properties as an empty value.
    const declared = table[declaration]?.value;
    if (declared && this.#has('authenticatedSignedWrites'))
      declared[0] = declared.readUInt8(0) | SIGNED_WRITES_BIT;
    const next = this.handle + 1 + this.hostObject.descriptors.length;
    const extended = Number(this.#has('reliableWrite')) | (Number(this.#has('writableAuxiliaries')) << 1);
    const entry = table[next];
    if (!extended || !entry) return next;
    entry.read = (_connection: unknown, _opcode: number, offset: number, answer: Answer) =>
      answer(0, Buffer.from([extended, 0]).subarray(offset));
    return next + 1;
  }

  #has(...properties: CharacteristicProperty[]): boolean {
    return properties.some((property) => this.#properties.includes(property));
  }

  #addDescriptor(definition: DescriptorDefinition): HostAttribute {
    checkKeys('A descriptor', definition, [...ATTRIBUTE_KEYS, 'writable']);
    const descriptor = new Attribute(this.device, definition, DESCRIPTOR_NAMES);
    if ([CLIENT_CONFIGURATION, EXTENDED_PROPERTIES].includes(descriptor.uuid)) {
      throw new TypeError("This descriptor is made from the characteristic's properties; leave it out");
    }
    this.#descriptors.push(descriptor);
    return descriptor.forHost(true, definition.writable ?? true);
  }
}
