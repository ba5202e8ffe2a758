import { canonicalUuid, CHARACTERISTIC_NAMES, DESCRIPTOR_NAMES, SERVICE_NAMES } from '@gattway/protocol';
import { hex, pack, toBuffer, u16 } from '../bytes.ts';
import { checkInteger, checkKeys, within } from '../checks.ts';
import { Attribute, ATTRIBUTE_KEYS } from './attribute.ts';
import type { HostAttribute } from './ble-host.ts';
import { Characteristic, type ValueSender } from './characteristic.ts';
import type {
  RawAttributeDefinition,
  RawCharacteristic,
  RawService,
  RawTableDefinition,
  RawValue,
  Uuid,
  VirtualDevice,
} from './definition.ts';
import { encodeAttUuid, resolveUuid } from './uuids.ts';

const PRIMARY = canonicalUuid(0x2800);
const SECONDARY = canonicalUuid(0x2801);
const CLIENT_CONFIGURATION = canonicalUuid(0x2902);
const CHARACTERISTIC = 0x2803;
const LAST_HANDLE = 0xffff;
/** As far as a Read Blob Request can reach. */
const LONGEST_VALUE = 0xffff;
const PLACED_KEYS = ['handle', 'refuseSearch'];

export interface Row {
  handle: number;
  attribute: Attribute;
  access: HostAttribute;
  /** The last handle of its group. */
  end?: number;
  refuseSearch?: number;
}

/** The attributes of a device that is declared with a raw table. */
export class RawTable {
  /** In handle order. */
  readonly rows: Row[] = [];
  readonly endOfSearch: number;
  readonly padding: Buffer;
  readonly amend: RawTableDefinition['amend'];
  readonly #device: VirtualDevice;
  readonly #sender: ValueSender;
  /** Each characteristic, with its configuration descriptor if it has one. */
  readonly #characteristics = new Map<Characteristic, Attribute | undefined>();

  constructor(definition: RawTableDefinition, device: VirtualDevice, sender: ValueSender) {
    checkKeys('table', definition, ['attributes', 'endOfSearch', 'padding', 'amend']);
    const attributes: unknown = definition.attributes;
    if (!Array.isArray(attributes)) throw new TypeError('table.attributes must be an array');
    this.endOfSearch = checkInteger('endOfSearch', definition.endOfSearch ?? 0x0a, 0, 255);
    this.padding = toBuffer(definition.padding ?? []);
    this.amend = definition.amend?.bind(definition);
    this.#device = device;
    this.#sender = sender;
    for (const { handle } of definition.attributes) checkInteger('A handle', handle, 1, LAST_HANDLE);
    for (const each of [...definition.attributes].sort((a, b) => a.handle - b.handle)) {
      within(`attribute ${hex(each.handle)}`, () => this.#add(each));
    }
    let end: number | undefined;
    for (const row of [...this.rows].reverse()) {
      end ??= row.handle;
      if (![PRIMARY, SECONDARY].includes(row.attribute.uuid)) continue;
      row.end ??= end;
      end = undefined;
    }
  }

  find(uuid: Uuid, index: number): Characteristic | undefined {
    const wanted = resolveUuid(uuid, CHARACTERISTIC_NAMES);
    return [...this.#characteristics.keys()].filter((each) => each.uuid === wanted)[index];
  }

  /** A characteristic without a configuration descriptor sends for as long as there is a link. */
  linkChanged(connected: boolean): void {
    for (const [characteristic, configuration] of this.#characteristics) {
      if (configuration) configuration.value = u16(0);
      characteristic.setSubscription(connected && !configuration, connected && !configuration);
    }
  }

  #add(definition: RawAttributeDefinition): void {
    const { refuseSearch } = definition;
    if (refuseSearch !== undefined) checkInteger('refuseSearch', refuseSearch, 0, 255);
    if ('service' in definition) this.#addService(definition);
    else if ('characteristic' in definition) this.#addCharacteristic(definition);
    else this.#addValue(definition);
  }

  #addService(definition: RawService): void {
    checkKeys('A service', definition, [...PLACED_KEYS, 'service', 'secondary', 'end']);
    const { service, secondary, end, ...place } = definition;
    const value = encodeAttUuid(resolveUuid(service, SERVICE_NAMES));
    const row = this.#addValue({ ...place, uuid: secondary ? SECONDARY : PRIMARY, value, writable: false });
    if (end !== undefined) row.end = checkInteger('end', end, 0, LAST_HANDLE);
  }

  #addCharacteristic(definition: RawCharacteristic): void {
    checkKeys('A characteristic', definition, [...PLACED_KEYS, 'characteristic', 'valueHandle']);
    const { characteristic, valueHandle = definition.handle + 1, ...place } = definition;
    checkKeys('characteristic', characteristic, [...ATTRIBUTE_KEYS, 'properties', 'onSubscribe']);
    const attribute = new Characteristic(this.#device, characteristic, this.#sender, LONGEST_VALUE);
    const claimed = u16(checkInteger('valueHandle', valueHandle, 0, LAST_HANDLE));
    const value = pack(attribute.propertyBits, claimed, encodeAttUuid(attribute.uuid));
    this.#addValue({ ...place, uuid: CHARACTERISTIC, value, writable: false });
    this.#place({ handle: place.handle + 1, attribute, access: attribute.hostObject });
    this.#characteristics.set(attribute, undefined);
  }

  #addValue(definition: RawValue): Row {
    checkKeys('An attribute', definition, [...PLACED_KEYS, ...ATTRIBUTE_KEYS, 'writable']);
    const { handle, refuseSearch, writable = true } = definition;
    const isConfiguration = resolveUuid(definition.uuid, DESCRIPTOR_NAMES) === CLIENT_CONFIGURATION;
    const owner = isConfiguration ? [...this.#characteristics.keys()].at(-1) : undefined;
    const configure = async (value: Buffer, descriptor: Attribute): Promise<void> => {
      await definition.onWrite?.(value, descriptor);
      const [bits = 0] = value;
      if (this.#device.connected) owner?.setSubscription((bits & 1) !== 0, (bits & 2) !== 0);
    };
    const behaviour = owner ? { ...definition, onWrite: configure } : definition;
    const attribute = new Attribute(this.#device, behaviour, DESCRIPTOR_NAMES, LONGEST_VALUE);
    if (owner) this.#characteristics.set(owner, attribute);
    return this.#place({ handle, attribute, access: attribute.forHost(true, writable), refuseSearch });
  }

  #place(row: Row): Row {
    if (row.handle === this.rows.at(-1)?.handle) throw new RangeError('Its handle is taken');
    row.attribute.handle = checkInteger('A handle', row.handle, 1, LAST_HANDLE);
    this.rows.push(row);
    return row;
  }
}
