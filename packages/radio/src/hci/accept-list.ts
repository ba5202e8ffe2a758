import type { DeviceAddress } from '../interface.ts';
import { addressBytes, Opcode, Status } from './codes.ts';
import type { Controller } from './controller.ts';

/** The controller's filter accept list, through which one attempt serves several devices. */
export class AcceptList {
  readonly #controller: Controller;
  #size: number | undefined;

  constructor(controller: Controller) {
    this.#controller = controller;
    // Bumble takes the list's commands, and then connects without regard to them.
    if (controller.capabilities.isBumble) this.giveUp();
  }

  /** How many devices one attempt can serve. It is known after the first `load`. */
  get capacity(): number {
    return this.#size || 1;
  }

  /** From now on, an attempt is for one device. */
  giveUp(): void {
    this.#size = 0;
  }

  /**
   * Resolves with how many of `devices`, from the first, the next attempt can serve. One alone needs no list.
   * The list is written anew each time, so that no lost command or unnoticed reset leaves it wrong for long.
   */
  async load(devices: DeviceAddress[]): Promise<number> {
    const controller = this.#controller;
    this.#size ??= await this.#readSize();
    const wanted = devices.slice(0, this.capacity);
    if (wanted.length < 2) return wanted.length;
    let { status } = await controller.request(Opcode.clearAcceptList);
    let count = 0;
    for (const { address, addressType } of wanted) {
      if (status !== Status.success) break;
      const entry = [addressType === 'random' ? 1 : 0, ...addressBytes(address)];
      ({ status } = await controller.request(Opcode.addToAcceptList, entry));
      if (status === Status.success) count++;
    }
    if (status === Status.memoryExceeded || status === Status.unknownCommand) this.#size = count;
    return Math.max(count, 1);
  }

  async #readSize(): Promise<number> {
    const { status, returned } = await this.#controller.request(Opcode.readAcceptListSize);
    return status === Status.success ? (returned[0] ?? 0) : 0;
  }
}
