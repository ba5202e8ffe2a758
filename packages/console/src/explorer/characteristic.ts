import { html, nothing } from 'lit';
import { count } from '../ui/pieces.ts';
import { asText, bytesOf } from '../values/bytes.ts';
import { hasDecoder } from '../values/decode.ts';
import { shortUuid, titleOf } from '../values/names.ts';
import { parseFormat } from '../values/presentation-format.ts';
import { Attribute, type WriteMode } from './attribute.ts';
import './descriptor.ts';
import { orNone } from './errors.ts';

const USER_DESCRIPTION = '0x2901';
const PRESENTATION_FORMAT = '0x2904';
const PROPERTIES = {
  read: 'read',
  write: 'write',
  writeWithoutResponse: 'write without response',
  notify: 'notify',
  indicate: 'indicate',
} as const;

class Characteristic extends Attribute {
  declare characteristic: BluetoothRemoteGATTCharacteristic;
  #descriptors: BluetoothRemoteGATTDescriptor[] = [];
  #description: string | undefined;
  #isSubscribed = false;
  /** What has come in stays in view after the subscription ends. */
  #hasStreamed = false;

  protected get uuid(): string {
    return this.characteristic.uuid;
  }

  protected get caption(): string {
    return titleOf(this.uuid) ?? this.#description ?? shortUuid(this.uuid);
  }

  override firstUpdated(): void {
    const { characteristic } = this;
    // Reads and notifications both arrive here.
    characteristic.oncharacteristicvaluechanged = () =>
      characteristic.value && this.receive(characteristic.value, 'Notification');
    void this.attempt(() => this.#learn());
  }

  override render(): unknown {
    const { properties } = this.characteristic;
    const name = titleOf(this.uuid) ?? this.#description;
    const title = this.caption;
    const abilities = Object.entries(PROPERTIES).filter(
      ([key]) => properties[key as keyof typeof PROPERTIES],
    );
    const verb = this.#isSubscribed ? 'Unsubscribe' : 'Subscribe';
    return html`<div
      class="attribute ${this.#isSubscribed ? 'subscribed' : ''}"
      role="group"
      aria-label=${title}
    >
      <div class="line">
        <div>
          <h3><bdi>${name ?? 'Characteristic'}</bdi></h3>
          <small
            ><code>${shortUuid(this.uuid)}</code> · ${abilities.map(([, text]) => text).join(', ')}</small
          >
        </div>
        <div class="actions">
          ${properties.read ? html`<button aria-label="Read ${title}" @click=${() => this.attempt(() => this.read(this.characteristic))}>Read</button>` : nothing}
          ${
            properties.notify || properties.indicate
              ? html`<button
                  aria-label="${verb}: ${title}"
                  @click=${() => this.attempt(() => this.#toggle())}
                >
                  ${verb}
                </button>`
              : nothing
          }
        </div>
      </div>
      ${this.renderValue(this.#hasStreamed)} ${this.renderWriteForm(this.#writeModes())}
      ${this.renderOutcome()}
      ${
        this.#descriptors.length > 0
          ? html`<details>
              <summary>${count(this.#descriptors.length, 'descriptor')}</summary>
              ${this.#descriptors.map((descriptor) => html`<gw-descriptor .descriptor=${descriptor}></gw-descriptor>`)}
            </details>`
          : nothing
      }
    </div>`;
  }

  /** Reads unasked only what is standard: reading a vendor's value may change the device. */
  async #learn(): Promise<void> {
    this.#descriptors = await this.characteristic.getDescriptors().catch(orNone);
    const [format, description] = await Promise.all(
      [PRESENTATION_FORMAT, USER_DESCRIPTION].map((id) => this.#readDescriptor(id)),
    );
    this.format = format && parseFormat(format);
    this.#description = description && asText(bytesOf(description));
    if (this.characteristic.properties.read && hasDecoder(this.uuid)) await this.read(this.characteristic);
  }

  /** Several formats describe the parts of an aggregate, and none of them the whole. */
  async #readDescriptor(id: string): Promise<DataView | undefined> {
    const [only, another] = this.#descriptors.filter(({ uuid }) => shortUuid(uuid) === id);
    return another ? undefined : only?.readValue();
  }

  async #toggle(): Promise<void> {
    const isWanted = !this.#isSubscribed;
    await (isWanted ? this.characteristic.startNotifications() : this.characteristic.stopNotifications());
    this.#isSubscribed = isWanted;
    this.#hasStreamed = true;
  }

  #writeModes(): WriteMode[] {
    const { characteristic } = this;
    const modes: WriteMode[] = [];
    if (characteristic.properties.write) {
      modes.push({ title: 'With response', write: (bytes) => characteristic.writeValueWithResponse(bytes) });
    }
    if (characteristic.properties.writeWithoutResponse) {
      modes.push({
        title: 'Without response',
        write: (bytes) => characteristic.writeValueWithoutResponse(bytes),
      });
    }
    return modes;
  }
}

customElements.define('gw-characteristic', Characteristic);
