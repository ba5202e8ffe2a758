import { html, nothing, type TemplateResult } from 'lit';
import { options, picker, Values } from '../ui/form.ts';
import { Part } from '../ui/part.ts';
import { count, notice } from '../ui/pieces.ts';
import { extend, plot } from '../ui/plot.ts';
import { clockTime } from '../ui/time.ts';
import { asText, bytesOf, parseHex, parseText } from '../values/bytes.ts';
import { decodeValue } from '../values/decode.ts';
import type { PresentationFormat, Reading } from '../values/presentation-format.ts';
import { explain } from './errors.ts';
import { hex } from './hex.ts';
import { log, type Action, type Entry } from './log.ts';

const RECENT_VALUES = 6;
const NUMBER_TYPES = ['uint8', 'sint8', 'uint16', 'sint16', 'uint32', 'sint32', 'float32'];

/** Writes bytes in one of the ways that an attribute allows. */
export interface WriteMode {
  title: string;
  write(bytes: Uint8Array<ArrayBuffer>): Promise<void>;
}

interface Received {
  value: DataView;
  entry: Entry;
}

/** What a characteristic and a descriptor have in common: a value to show, read and write. */
export abstract class Attribute extends Part {
  protected format: PresentationFormat | undefined;
  #recent: Received[] = [];
  #series: number[] = [];
  /** Chosen by the user, for a value that says nothing of its own form. */
  #numberType = '';
  #outcome: TemplateResult | undefined;

  protected abstract readonly uuid: string;
  protected abstract readonly caption: string;

  protected receive(value: DataView, action: Action): void {
    const reading = this.#decode(value);
    const bytes = bytesOf(value);
    const entry = this.#record({ action, bytes, text: reading?.text ?? asText(bytes) });
    this.#recent = [{ value, entry }, ...this.#recent].slice(0, RECENT_VALUES);
    this.#series = extend(this.#series, reading?.number ?? NaN);
    this.requestUpdate();
  }

  protected async read(source: { readValue(): Promise<DataView> }): Promise<void> {
    const value = await source.readValue().catch((error: unknown) => {
      this.#record({ action: 'Read', error: explain(error) });
      throw error;
    });
    // A characteristic has already announced the value, with the event that it also has for notifications.
    const announced = this.#recent.find((each) => each.value === value);
    if (announced) announced.entry.action = 'Read';
    else this.receive(value, 'Read');
  }

  /** Shows the failure, or what `action` returns, under the attribute. */
  protected async attempt(action: () => Promise<string | void>): Promise<void> {
    try {
      const done = await action();
      this.#outcome = done ? html`<small role="status">${done}</small>` : undefined;
    } catch (error) {
      this.#outcome = notice('bad', explain(error));
    }
    this.requestUpdate();
  }

  protected renderOutcome(): unknown {
    return this.#outcome;
  }

  protected renderValue(isStream = false): unknown {
    const title = this.caption;
    const latest = this.#recent[0]?.value;
    if (!latest) return nothing;
    const reading = this.#decode(latest);
    const isUnknown = !decodeValue(this.uuid, latest, this.format);
    const pickType = (type: string): void => {
      this.#numberType = type;
      this.#series = this.#recent
        .toReversed()
        .map(({ value }) => this.#decode(value)?.number ?? NaN)
        .reduce(extend, []);
      this.requestUpdate();
    };
    return html`
      <div class="value">
        ${reading ? html`<output aria-label=${title} aria-live=${isStream ? 'off' : 'polite'}><bdi>${reading.text}</bdi></output>` : nothing}
        ${reading?.detail ? html`<span class="muted">${reading.detail}</span>` : nothing}
        <div class="raw">
          ${this.#recent.slice(0, isStream && !reading ? undefined : 1).map((each) => raw(each, !reading))}
        </div>
        ${isUnknown ? picker('Read as', [['', 'Bytes'], ...NUMBER_TYPES], this.#numberType, pickType) : nothing}
      </div>
      ${isStream && this.#series.length > 1 ? plot(`Plot of ${title}`, this.#series, reading?.unit) : nothing}
    `;
  }

  protected renderWriteForm(modes: WriteMode[]): unknown {
    const title = this.caption;
    if (modes.length === 0) return nothing;
    const submitted = (event: SubmitEvent): void => {
      event.preventDefault();
      const values = new Values(event.currentTarget as HTMLFormElement);
      void this.attempt(async () => {
        const bytes = (values.text('notation') === 'Hex' ? parseHex : parseText)(
          values.all('value')[0] ?? '',
        );
        const mode = modes.find((each) => each.title === values.text('mode')) ?? modes[0];
        // Logged before it is sent, since the device's answer may come before the write resolves.
        const entry = this.#record({ action: 'Write', bytes, text: asText(bytes) });
        await mode?.write(bytes).catch((error: unknown) => {
          entry.error = explain(error);
          log.changed();
          throw error;
        });
        return `Wrote ${count(bytes.length, 'byte')}.`;
      });
    };
    return html`<form class="write" @submit=${submitted}>
      <select name="notation" aria-label="Notation for ${title}">
        ${options(['Hex', 'Text'])}
      </select>
      <input
        name="value"
        aria-label="Value for ${title}"
        placeholder="01 a0, or hello\\n"
        autocomplete="off"
        autocapitalize="off"
        spellcheck="false"
      />
      ${
        modes.length > 1
          ? html`<select name="mode" aria-label="Write mode for ${title}">
              ${options(modes.map((mode) => mode.title))}
            </select>`
          : nothing
      }
      <button aria-label="Write ${title}">Write</button>
    </form>`;
  }

  #record(fields: Pick<Entry, 'action' | 'bytes' | 'text' | 'error'>): Entry {
    return log.add({ attribute: { title: this.caption, uuid: this.uuid }, ...fields });
  }

  #decode(value: DataView): Reading | undefined {
    return decodeValue(
      this.uuid,
      value,
      this.#numberType ? { type: this.#numberType, exponent: 0, unit: '' } : this.format,
    );
  }
}

function raw({ value, entry }: Received, withText: boolean): TemplateResult {
  const text = withText ? asText(bytesOf(value)) : undefined;
  return html`<div>
    <span>${hex(bytesOf(value))}${text ? html` <q>${text}</q>` : nothing}</span> ${clockTime(entry.at)}
  </div>`;
}
