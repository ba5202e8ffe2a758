// A page's code, which takes Gattway's objects for those of @types/web-bluetooth.
import { createBluetooth } from 'gattway';
import { install } from 'gattway/polyfill';

const options = { url: location.origin, token: async () => 'token' };
export const installed: Bluetooth | undefined = install({ ...options, mode: 'always' });
export const bluetooth: Bluetooth = createBluetooth(options);
export const device: Promise<BluetoothDevice> = createBluetooth(options).requestDevice({
  acceptAllDevices: true,
});
export const rssi: Promise<number | undefined> = device.then(({ gatt }) => gatt?.gattway?.readRssi());
