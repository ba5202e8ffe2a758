import { html } from 'lit';
import { shortUuid, titleOf } from '../values/names.ts';
import { Attribute, type WriteMode } from './attribute.ts';

/** By the standard, or by the blocklist. */
const READ_ONLY = ['0x2900', '0x2902', '0x2903', '0x2904', '0x2905', '0x2906'];

class Descriptor extends Attribute {
  declare descriptor: BluetoothRemoteGATTDescriptor;

  protected get uuid(): string {
    return this.descriptor.uuid;
  }

  protected get caption(): string {
    return titleOf(this.uuid) ?? 'Descriptor';
  }

  override render(): unknown {
    const title = this.caption;
    const read = (): Promise<void> => this.attempt(() => this.read(this.descriptor));
    const write: WriteMode = { title: 'Write', write: (bytes) => this.descriptor.writeValue(bytes) };
    return html`
      <div class="line">
        <div>${title} <code class="muted">${shortUuid(this.uuid)}</code></div>
        <button aria-label="Read ${title}" @click=${read}>Read</button>
      </div>
      ${this.renderValue()} ${this.renderWriteForm(READ_ONLY.includes(shortUuid(this.uuid)) ? [] : [write])}
      ${this.renderOutcome()}
    `;
  }
}

customElements.define('gw-descriptor', Descriptor);
