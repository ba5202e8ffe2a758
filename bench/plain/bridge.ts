import { on } from 'node:events';

const toNoble = (uuid) => uuid.replace(/^0000(....)-0000-1000-8000-00805f9b34fb$/, '$1').replaceAll('-', '');
const fromNoble = (uuid) => uuid.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/**
 * One method for each Web Bluetooth call, on noble's public API, for one connection at a time.
 * It asks the device nothing twice, so only the network's round trips set it apart from noble alone.
 */
export function createBridge(noble, emit) {
  const peripherals = new Map();
  let peripheral, service, characteristics;

  async function discover() {
    characteristics ??= new Map(
      (await service.discoverCharacteristicsAsync([])).map((found) => [fromNoble(found.uuid), found]),
    );
    return [...characteristics].map(([uuid, { properties }]) => ({ uuid, properties }));
  }

  return {
    async requestDevice({ name }) {
      const discoveries = on(noble, 'discover');
      await noble.startScanningAsync([], true);
      for await (const [found] of discoveries) {
        if (found.advertisement.localName !== name) continue;
        peripherals.set(name, found);
        return noble.stopScanningAsync();
      }
    },
    async connect({ name }) {
      peripheral = peripherals.get(name);
      await peripheral.connectAsync();
      peripheral.once('disconnect', () => emit({ event: 'disconnected', name }));
    },
    disconnect: () => peripheral.disconnectAsync(),
    async getPrimaryService({ uuid }) {
      [service] = await peripheral.discoverServicesAsync([toNoble(uuid)]);
      characteristics = undefined;
    },
    getCharacteristics: async () => ({ characteristics: await discover() }),
    getCharacteristic: async ({ uuid }) => (await discover()).find((found) => found.uuid === uuid),
    read: async ({ uuid }) => ({ value: await characteristics.get(uuid).readAsync() }),
    write: ({ uuid, value, withoutResponse }) =>
      characteristics.get(uuid).writeAsync(Buffer.from(value), withoutResponse),
    async subscribe({ uuid }) {
      const characteristic = characteristics.get(uuid);
      characteristic.on('data', (value) => emit({ event: 'value', uuid, value }));
      await characteristic.subscribeAsync();
    },
  };
}
