import { nothing, type TemplateResult } from 'lit';
import type { Gateway } from '../records.ts';
import { picker, type Option } from './form.ts';

/** Names, the last one picked first. They follow the user from screen to screen. */
let preferred: string[] = [];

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
    const name = preferred.find((each) => gateways.some((gateway) => gateway.name === each));
    if (name) return gateways.find((gateway) => gateway.name === name);
    const usual = gateways.find(({ online }) => online) ?? gateways[0];
    // Once shown it stays, so that a screen does not jump to another when this one goes offline.
    if (usual) preferred.push(usual.name);
    return usual;
  }

  picker(gateways: Gateway[]): TemplateResult | typeof nothing {
    if (gateways.every(({ local }) => local)) return nothing;
    return picker('Gateway', gateways.map(gatewayOption), this.among(gateways)?.name, (name) => {
      preferred = [name, ...preferred.filter((other) => other !== name)];
      this.#changed();
    });
  }
}
