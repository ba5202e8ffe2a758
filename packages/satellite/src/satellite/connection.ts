import { readJson } from '@gattway/hub/dialling';
import { GattwayError } from '@gattway/protocol';
import { H4Relay, type RelayedController } from '@gattway/radio/relay';
import type { WebSocket } from 'ws';
import { COUNT_BYTES, MAX_FRAME_BYTES, refusal } from '../wire.ts';

/** Pings in a row after which nothing came. They are counted, so that a pause of this process is no silence. */
const SILENT_BEATS = 3;
/** The relay bounds what the gateway has not read. This holds even if the gateway miscounts. */
const MAX_UNSENT_BYTES = 8 * 1024 * 1024;

/** Carries H4 over one socket. Resolves with the reason as soon as either side is lost, or `signal` aborts. */
export function carry(
  socket: WebSocket,
  controller: RelayedController,
  heartbeatMs: number,
  signal: AbortSignal,
): Promise<Error> {
  return new Promise((resolve) => {
    let isOver = false;
    let silentBeats = 0;
    const end = (cause: Error): void => {
      isOver = true;
      clearInterval(heartbeat);
      signal.removeEventListener('abort', stop);
      socket.terminate();
      resolve(cause);
    };
    const fail = (reason: string): void => end(new Error(reason));
    const stop = (): void => fail('The satellite is stopping.');
    const heartbeat = setInterval(() => {
      if (silentBeats++ === SILENT_BEATS) fail('The gateway has gone silent.');
      else if (socket.bufferedAmount > MAX_UNSENT_BYTES) fail('The gateway reads nothing.');
      else socket.ping();
    }, heartbeatMs);
    const relay = new H4Relay({
      maxFrameBytes: MAX_FRAME_BYTES,
      toHost: (frame) => socket.send(frame),
      toController: (packet) => controller.write(packet),
      fail,
    });

    socket.on('message', (data: Buffer, isBinary) => {
      if (isOver) return;
      silentBeats = 0;
      try {
        if (isBinary) relay.fromHost(data.readUIntLE(0, COUNT_BYTES), data.subarray(COUNT_BYTES));
        else end(GattwayError.fromWire(readJson(refusal, data.toString()).error));
      } catch (error) {
        fail(`The gateway broke the protocol: ${(error as Error).message}`);
      }
    });
    socket.on('pong', () => (silentBeats = 0));
    socket.on('close', () => fail('The connection was lost.'));
    signal.addEventListener('abort', stop);
    controller.listen({ packets: (packets) => relay.fromController(packets), lost: fail });
    if (signal.aborted) stop();
    socket.resume();
  });
}
