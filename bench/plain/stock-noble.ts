import { EventEmitter, once } from 'node:events';
import Module, { createRequire } from 'node:module';
import { connect } from 'node:net';
import { H4Reader } from '../../packages/radio/src/hci/h4.ts';

/** noble as published, with H4 over TCP in place of its native socket. Once in a process. */
export async function openStockNoble(radioUrl) {
  const { hostname: host, port } = new URL(radioUrl);
  const tcp = connect({ host, port: Number(port), noDelay: true });
  await once(tcp, 'connect');

  class HciSocket extends EventEmitter {
    bindRaw() {}
    setFilter() {}
    stop() {}
    isDevUp = () => true;
    write = (packet) => tcp.write(packet);
    start() {
      const reader = new H4Reader();
      tcp.on('data', (chunk) => {
        // What one chunk sets free leaves in one write, as it does from Gattway's radio.
        tcp.cork();
        for (const packet of reader.read(chunk)) this.emit('data', packet);
        tcp.uncork();
      });
    }
  }

  const load = Module._load;
  Module._load = (name, ...rest) =>
    name === '@abandonware/bluetooth-hci-socket' ? HciSocket : load(name, ...rest);
  const require = createRequire(import.meta.url);
  const Noble = require('@abandonware/noble/lib/noble');
  const Bindings = require('@abandonware/noble/lib/hci-socket/bindings');
  Module._load = load;

  const noble = new Noble(new Bindings({}));
  const [state] = await once(noble, 'stateChange');
  if (state !== 'poweredOn') throw new Error(`noble is ${state}`);
  return noble;
}
