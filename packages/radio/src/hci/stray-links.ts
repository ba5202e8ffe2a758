import { Status } from './codes.ts';
import type { Controller } from './controller.ts';

const HANDLES = 0x0f00;
/** Controllers count their handles up, or reuse the lowest, so a new one is near the last. */
const NEARBY = 160;
const NO_SUCH_LINK: number[] = [Status.unknownConnection, Status.invalidParameters];

/** Ends a link whose LE Connection Complete was lost. HCI cannot list links, so its handle must be guessed. */
export class StrayLinks {
  readonly #controller: Controller;
  readonly #known: ReadonlyMap<number, unknown>;
  #lastHandle = 0;
  #hasEnded = false;

  constructor(controller: Controller, known: ReadonlyMap<number, unknown>) {
    this.#controller = controller;
    this.#known = known;
  }

  attemptBegins(): void {
    this.#hasEnded = false;
  }

  /** For the handle of a new link, or of data from an unknown one. */
  sawHandle(handle: number): void {
    this.#lastHandle = handle;
  }

  unknownLinkEnded(): void {
    this.#hasEnded = true;
  }

  /** Resolves with whether there was one. */
  async end(search: 'nearby' | 'everywhere'): Promise<boolean> {
    const distance = (handle: number): number => Math.abs(handle - this.#lastHandle);
    const handles = Array.from({ length: HANDLES }, (_, handle) => handle);
    for (const [tried, handle] of handles.sort((a, b) => distance(a) - distance(b)).entries()) {
      if (this.#hasEnded || (tried >= NEARBY && search === 'nearby')) break;
      if (this.#known.has(handle)) continue;
      if (!NO_SUCH_LINK.includes(await this.#controller.command((hci) => hci.disconnect(handle))))
        return true;
    }
    return this.#hasEnded;
  }
}
