import { Pairing } from '../../packages/radio/src/bluez/pairing.ts';
import { gadget } from '../../packages/radio/test/contract/rig.ts';
import { startStack } from './stack.ts';

export const PASSKEY = '004711';

/**
 * The stack with one device, "Lock", whose reads demand pairing by `method`. A stand-in for bluetoothd keeps
 * the bonds, in `keys`, so that all above the radio is tested quickly. e2e/linux has the real one.
 */
export async function startLockStack(method, { promptMs = 60_000 } = {}) {
  const stack = await startStack({ devices: [gadget({}, { name: 'Lock' })] });
  const keys = new Set();
  const connect = stack.radio.connect.bind(stack.radio);
  let onRemoval;

  async function pair(address, user) {
    let failure;
    const pairing = new Pairing(user, promptMs, (error) => (failure = error));
    const answer = await pairing.ask(method, method === 'enter' ? undefined : PASSKEY);
    if (failure) throw failure;
    if (answer !== (method === 'enter' ? PASSKEY : true)) throw new Error(`Wrong answer: ${answer}`);
    keys.add(address);
    user.bonded(address);
  }

  Object.assign(stack.radio, {
    async connect(device, listener, signal) {
      if (keys.has(device.address)) await listener.pairing.checkBond(device.address);
      const link = await connect(device, listener, signal);
      const read = link.read.bind(link);
      link.read = async (handle) => {
        if (!keys.has(device.address)) await pair(device.address, listener.pairing);
        return read(handle);
      };
      return link;
    },
    bonds: {
      list: async () => [...keys].map((address) => ({ address, name: 'Lock' })),
      async remove(address) {
        keys.delete(address);
        onRemoval();
      },
      onRemoval(listener) {
        onRemoval = listener;
        return () => {};
      },
    },
  });
  await stack.restart();
  return Object.assign(stack, { keys, address: stack.simulator.devices[0].address });
}
