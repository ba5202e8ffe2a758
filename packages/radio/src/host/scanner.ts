import { describeStatus, Status } from '../hci/codes.ts';
import type { Controller } from '../hci/controller.ts';
import { setScanEnabled, setScanParameters } from '../hci/scan-commands.ts';
import { scanTiming } from './scan-timing.ts';

/** The last quarter is for links and Wi-Fi. */
const TIMING = scanTiming(75);

/** The one owner of a controller's scan state. */
export class Scanner {
  readonly isWanted: () => boolean;
  readonly #controller: Controller;
  #paused = false;
  #scanning = false;
  #stale = false;
  #settling: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;

  constructor(controller: Controller, isWanted: () => boolean) {
    this.#controller = controller;
    this.isWanted = isWanted;
    void controller.lost.then(() => clearTimeout(this.#retry));
  }

  /** Brings the controller in line with what is wanted. */
  update(): Promise<void> {
    this.#settling ??= Promise.resolve().then(() => this.#settle());
    return this.#settling;
  }

  /** Many controllers cannot scan while they connect, and some hang if asked to. */
  pause(): Promise<void> {
    this.#paused = true;
    return this.update();
  }

  resume(): void {
    this.#paused = false;
    void this.update();
  }

  /** For a controller that may have stopped scanning without a word. */
  restart(): void {
    this.#stale = this.#scanning;
    void this.update();
  }

  async #settle(): Promise<void> {
    const controller = this.#controller;
    clearTimeout(this.#retry);
    while (!controller.loss && this.#scanning !== (this.isWanted() && !this.#paused && !this.#stale)) {
      if (this.#scanning) {
        await setScanEnabled(controller, false);
        this.#scanning = this.#stale = false;
      } else if (!(await this.#start())) break;
    }
    this.#settling = undefined;
  }

  async #start(): Promise<boolean> {
    const controller = this.#controller;
    await setScanParameters(controller, TIMING);
    const status = await setScanEnabled(controller, true);
    this.#scanning = status === Status.success;
    if (!this.#scanning && !controller.loss) {
      const { log, deadlines } = controller.settings;
      const hint = controller.capabilities.isExtended && { hint: 'If this goes on, try --legacy-scan.' };
      log.warn({ status: describeStatus(status), ...hint }, 'The controller refuses to scan; trying again');
      this.#retry = setTimeout(() => void this.update(), deadlines.watchdog);
    }
    return this.#scanning;
  }
}
