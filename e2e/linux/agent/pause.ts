import { closeSync, openSync, readFileSync, readSync } from 'node:fs';

const QUIET_MS = 500;

const serialCounters = () => readFileSync('/proc/tty/driver/serial', 'utf8');

/** Blocks this thread until the tests send a byte, and the kernel has had all that the controller sent. */
export function blockUntilResumed(onBlocked) {
  const input = openSync('/dev/hvc0', 'r');
  onBlocked();
  readSync(input, Buffer.alloc(1));
  closeSync(input);
  for (let counters; counters !== (counters = serialCounters());) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, QUIET_MS);
  }
}
