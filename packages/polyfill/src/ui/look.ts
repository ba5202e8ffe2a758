import type { BluetoothOptions } from '../types.ts';
import { TEXTS, type TextName } from '../texts.ts';

/** How a site wants the dialogs to read and look. */
export interface Look {
  accent: string | undefined;
  /** Gives a text with its `{placeholders}` filled in. */
  text(this: void, name: TextName, values?: Record<string, string | number>): string;
}

/** A slip here costs a warning and that one setting, not the page's Bluetooth. */
export function readLook({ texts: own = {}, accent }: BluetoothOptions): Look {
  const ignore = (what: string): undefined => void console.warn(`Gattway ignores ${what}.`);
  const texts = { ...TEXTS };
  if (Object(own) !== own) ignore('texts that are not a JSON object');
  else {
    for (const [name, text] of Object.entries(own)) {
      if (name in TEXTS && typeof text === 'string') texts[name as TextName] = text;
      else ignore(`the text "${name}", which is unknown or not a string`);
    }
  }
  return {
    accent: !accent || CSS.supports('color', accent) ? accent : ignore('an accent that is not a CSS colour'),
    text(name, values) {
      const all: typeof values = { site: location.host || 'This page', ...values };
      return texts[name].replace(/{(\w+)}/g, (whole, key: string) => String(all[key] ?? whole));
    },
  };
}

/** Says where the devices are. `gateway` is its name on a hub. */
export function whereabouts({ text }: Look, host: string, gateway = ''): string {
  return text(gateway ? 'throughHub' : 'through', { host, gateway });
}
