import { nothing, type TemplateResult } from 'lit';
import type { Gateway } from '../records.ts';
import { picker, type Option } from './form.ts';
import { Preference } from './preference.ts';

export const preferredGateway = new Preference('gateway');

export function gatewayOption({ name, online }: Gateway): Option {
  return [name, online ? name : `${name} (offline)`];
}

/** Which gateway a screen works with: the one that was picked, or else the first that is online. */
export class GatewayChoice {
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  among(gateways: Gateway[]): Gateway | undefined {
    const name = preferredGateway.among(gateways.map((gateway) => gateway.name));
    if (name) return gateways.find((gateway) => gateway.name === name);
    const usual = gateways.find(({ online }) => online) ?? gateways[0];
    // Once shown it stays, so that a screen does not jump to another when this one goes offline.
    if (usual) preferredGateway.settle(usual.name);
    return usual;
  }

  picker(gateways: Gateway[], shown = this.among(gateways)?.name): TemplateResult | typeof nothing {
    if (gateways.every(({ local }) => local)) return nothing;
    return picker('Gateway', gateways.map(gatewayOption), shown, (name) => {
      preferredGateway.pick(name);
      this.#changed();
    });
  }
}
