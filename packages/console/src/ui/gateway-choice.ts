import { nothing, type TemplateResult } from 'lit';
import type { Gateway } from '../records.ts';
import { picker } from './form.ts';

/** It follows the user from screen to screen. */
let preferred: string | undefined;

/** Which gateway a screen works with: the one that was picked, or else the first that is online. */
export class GatewayChoice {
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  among(gateways: Gateway[]): Gateway | undefined {
    const usual = gateways.find(({ online }) => online) ?? gateways[0];
    // Once shown it stays, so that a screen does not jump to another when this one goes offline.
    preferred ??= usual?.name;
    return gateways.find(({ name }) => name === preferred) ?? usual;
  }

  picker(gateways: Gateway[]): TemplateResult | typeof nothing {
    if (gateways.every(({ local }) => local)) return nothing;
    const choices = gateways.map(({ name, online }) => [name, online ? name : `${name} (offline)`] as const);
    return picker('Gateway', choices, this.among(gateways)?.name, (name) => {
      preferred = name;
      this.#changed();
    });
  }
}
