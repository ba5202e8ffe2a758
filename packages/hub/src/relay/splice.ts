import type { ClientSocket } from '@gattway/gateway';
import { CloseCode } from '@gattway/protocol';
import { WINDOW_BYTES, type Stream } from './stream.ts';

const DRAIN_POLL_MS = 20;
/** The bound on what is buffered from a sender that cannot be paused. */
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;

export type PausableSocket = ClientSocket & { pause?(): void; resume?(): void };

/** Relays between a client and the stream that leads to its gateway, until both have closed. */
export function splice(client: PausableSocket, upstream: Stream): void {
  let isClosing = false;

  function forward(from: PausableSocket, to: PausableSocket, translate: (code: number) => number): void {
    let poll: NodeJS.Timeout | undefined;
    const resumeIfDrained = (): void => {
      if (!isClosing && to.bufferedAmount > WINDOW_BYTES) return;
      clearInterval(poll);
      poll = undefined;
      from.resume?.();
    };
    from.listen({
      frame(frame) {
        to.send(frame);
        if (to.bufferedAmount > MAX_BUFFERED_BYTES) return upstream.abort();
        if (isClosing || to.bufferedAmount <= WINDOW_BYTES) return;
        from.pause?.();
        poll ??= setInterval(resumeIfDrained, DRAIN_POLL_MS).unref();
      },
      closed(code) {
        isClosing = true;
        to.close(translate(code));
      },
    });
  }

  // Unless the gateway ended the session on purpose, the client is told to resume it.
  forward(upstream, client, (code) =>
    code === CloseCode.normal || code === CloseCode.ended ? code : CloseCode.retry,
  );
  forward(client, upstream, (code) => code);
}
