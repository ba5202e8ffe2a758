// Reads a device of the demo whose link is the argument.
import { createBluetooth } from 'gattway';

const link = new URL(process.argv[2] ?? '');
const bluetooth = createBluetooth({ url: link.origin, token: link.hash.replace('#gattway=', '') });
const device = await bluetooth.requestDevice({ filters: [{ services: ['heart_rate'] }] });
const server = await device.gatt?.connect();
const service = await server?.getPrimaryService('heart_rate');
const location = await service?.getCharacteristic('body_sensor_location');
console.log(device.name, (await location?.readValue())?.byteLength);
server?.disconnect();
