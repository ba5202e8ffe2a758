import type { Frame } from '@gattway/protocol';
import type { ClientSocket } from '../ports.ts';
import type { Job, WorkQueue } from '../work-queue.ts';

export interface InboxListener {
  /** Handles a frame, and pauses wherever other work may go first. Must not throw. */
  frame(frame: Frame): Iterable<unknown> | void;
  closed(code: number): void;
}

/** Reads a socket in its tenant's turns. The socket is paused while frames wait, and its close comes last. */
export function readInTurns(socket: ClientSocket, work: WorkQueue, listener: InboxListener): void {
  let waiting: (Frame | number)[] = [];
  let isReading = false;
  let isPaused = false;

  function* read(): Job {
    while (waiting.length > 0) {
      const events = waiting;
      waiting = [];
      for (const [index, event] of events.entries()) {
        if (index > 0) yield;
        if (typeof event === 'number') listener.closed(event);
        else yield* listener.frame(event) ?? [];
      }
    }
    isReading = false;
    if (!isPaused) return;
    isPaused = false;
    socket.resume?.();
  }

  function take(event: Frame | number): void {
    waiting.push(event);
    if (!isReading) {
      isReading = true;
      work.run(read());
    } else if (typeof event !== 'number') {
      isPaused = true;
      socket.pause?.();
    }
  }

  socket.listen({ frame: take, closed: take });
}
