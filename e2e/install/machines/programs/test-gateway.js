// Reads a device through gattway/testing, and prints where it ran and what was left behind.
import { mkdtempSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { startTestGateway } from 'gattway/testing';

const temporary = resolve(mkdtempSync('temporary-'));
Object.assign(process.env, { TMPDIR: temporary, TEMP: temporary });

const gateway = await startTestGateway();
const device = await gateway
  .createBluetooth({ connectTimeoutMs: 120_000, chooseTimeoutMs: 120_000 })
  .requestDevice({ filters: [{ services: ['heart_rate'] }] });
const service = await (await device.gatt.connect()).getPrimaryService('heart_rate');
const { byteLength } = await (await service.getCharacteristic('body_sensor_location')).readValue();
const stores = readdirSync(temporary).length;
await gateway.close();

const machine = `${process.platform} ${process.arch}`;
console.log(JSON.stringify({ machine, name: device.name, byteLength, stores, left: readdirSync(temporary) }));
