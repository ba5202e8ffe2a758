/**
 * Keeps what a device sends in order for the link's user. A response reaches the user through promises, so
 * whatever follows it at once waits for the next turn of the event loop, when their handlers have run.
 */
export class Inbox {
  private readonly held: { handle: () => void; settles: boolean }[] = [];
  private handlersDue = false;

  /** `settles` says that `handle` settles a promise. */
  put(handle: () => void, settles = false): void {
    if (this.held.length > 0 || (this.handlersDue && !settles)) this.held.push({ handle, settles });
    else this.run(handle, settles);
  }

  private run(handle: () => void, settles: boolean): void {
    if (settles && !this.handlersDue) {
      this.handlersDue = true;
      setImmediate(this.drain);
    }
    handle();
  }

  private readonly drain = (): void => {
    this.handlersDue = false;
    while (!this.handlersDue) {
      const next = this.held.shift();
      if (!next) return;
      this.run(next.handle, next.settles);
    }
  };
}
