import { createInterface } from 'node:readline';
import { deserialize, serialize } from 'node:v8';

/** Messages between the tests and the agent, one a line. Returns the function that sends one. */
export function openWire(input, output, receive) {
  // One a turn, so that the handlers of a reply have run before the event that followed it.
  createInterface({ input, terminal: false }).on('line', (line) => {
    setImmediate(() => receive(deserialize(Buffer.from(line, 'base64'))));
  });
  return (message) => void output.write(`${serialize(message).toString('base64')}\n`);
}
