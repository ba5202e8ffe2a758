// Runs in the guest, and does what the tests ask over the console.
import { machineCalls } from './machine.ts';
import { blockUntilResumed } from './pause.ts';
import { peripheralCalls } from './peripheral.ts';
import { radioCalls } from './radios.ts';
import { openWire } from './wire.ts';

const send = openWire(process.stdin, process.stdout, async ({ id, call, args }) => {
  try {
    send({ id, result: await calls[call](...args) });
  } catch ({ message, reason, att }) {
    send({ id, error: { message, reason, att } });
  }
});
const emit = (event, ...args) => send({ event, args });
const calls = {
  ...machineCalls(emit),
  ...peripheralCalls(emit),
  ...radioCalls(emit),
  pause(call, ...args) {
    blockUntilResumed(() => emit('paused'));
    return calls[call]?.(...args);
  },
};
emit('booted');
