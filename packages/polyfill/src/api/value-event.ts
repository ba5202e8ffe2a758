import { defineInterface } from '../idl/interface.ts';

export class ValueEvent extends Event {
  readonly #value: unknown;

  constructor(...args: [type: string, init?: EventInit & { value?: unknown }]) {
    super(...args);
    this.#value = args[1]?.value ?? null;
  }

  get value(): unknown {
    return this.#value;
  }
}
defineInterface(ValueEvent, 'ValueEvent', { length: 1 });
