// Runs a gateway on a simulator, in the data directory that is the argument, and prints what a client finds.
import { createBluetooth } from 'gattway';
import { createRadio, startServer, type Server } from 'gattway/server';
import { createSimulator, heartRateMonitor, type Simulator } from 'gattway/simulator';

const simulator: Simulator = createSimulator({ devices: [heartRateMonitor({ name: 'Embedded' })] });
const radio = await createRadio(simulator);
const server: Server = await startServer({ radio, port: 0, dataDir: process.argv[2] });
await server.admin.tenants.create({ name: 'acme', devices: 'all' });
const { token } = await server.admin.tokens.create({ tenant: 'acme' });

const device = await createBluetooth({ url: server.url, token }).requestDevice({ acceptAllDevices: true });
console.log(device.name);
await server.close();
await radio.close();
await simulator.close();
