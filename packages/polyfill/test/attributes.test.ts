import { expect, test } from 'vitest';
import { BluetoothUUID } from '../src/index.ts';
import {
  bytesOf,
  connect,
  DATA,
  gadget,
  never,
  next,
  OTHER_SERVICE,
  outcome,
  record,
  request,
  SERVICE,
  start,
  startConnected,
} from './support.ts';

const DISCONNECTED = /^NetworkError: .*GATT Server is disconnected/;

test('an attribute is one object, and siblings may share a UUID', async () => {
  const characteristics = [{ uuid: DATA, value: [4] }];
  const { gatt, service, data } = await startConnected({ devices: [gadget({ characteristics })] });
  const [first, second] = await service.getCharacteristics(DATA);
  expect(first).toBe(data);
  expect(data.service).toBe(service);
  expect(bytesOf(await second.readValue())).toEqual([4]);
  const found = await Promise.all([data.getDescriptor(0x2901), data.getDescriptor(0x2901)]);
  expect(found[0]).toBe(found[1]);
  expect(await gatt.connect()).toBe(gatt);
  expect([data.properties.notify, data.properties.indicate]).toEqual([true, false]);
});

test('once the table has come, lookups need no gateway', async () => {
  const { relay, gatt } = await startConnected();
  await gatt.getPrimaryServices();
  relay.refusing = true;
  relay.cut();
  const [service] = await gatt.getPrimaryServices();
  const [characteristic] = await service.getCharacteristics();
  expect(await characteristic.getDescriptors()).toHaveLength(2);
});

test('an empty result is a NotFoundError', async () => {
  const { gatt, service, data } = await startConnected({ options: { optionalServices: ['glucose'] } });
  expect(await outcome(gatt.getPrimaryServices('glucose'))).toMatch(
    /^NotFoundError: No Services matching UUID 00001808/,
  );
  expect(await outcome(service.getCharacteristics(0x2a19))).toMatch(
    /^NotFoundError: No Characteristics matching/,
  );
  expect(await outcome(service.getIncludedServices())).toMatch(/^NotFoundError/);
  expect(await outcome(data.getDescriptors(0x2904))).toMatch(/^NotFoundError: No Descriptors matching/);
});

test('a secondary service is found only through the one that includes it', async () => {
  const includes = [{ uuid: 0xcc01, secondary: true, characteristics: [{ uuid: 0xcc02, value: [5] }] }];
  const { gatt } = await startConnected({
    devices: [gadget({ services: [{ uuid: 0xcc00, includes }] })],
    options: { optionalServices: [0xcc00, 0xcc01] },
  });
  const included = await (await gatt.getPrimaryService(0xcc00)).getIncludedService(0xcc01);
  expect(included.isPrimary).toBe(false);
  expect(await outcome(gatt.getPrimaryService(0xcc01))).toMatch(/^NotFoundError/);
});

test('disconnect is synchronous, fires once, and invalidates the objects', async () => {
  const { device, gatt, service, data } = await startConnected();
  const events = record(device, 'gattserverdisconnected', ({ bubbles }) => [bubbles, gatt.connected]);
  gatt.disconnect();
  expect(events).toEqual([[true, false]]);
  gatt.disconnect();
  expect(await outcome(data.readValue())).toMatch(DISCONNECTED);
  expect(await outcome(gatt.getPrimaryService(OTHER_SERVICE))).toMatch(DISCONNECTED);

  const again = await connect(device);
  expect(again.data).not.toBe(data);
  expect(await outcome(service.getCharacteristics())).toMatch(
    /^InvalidStateError: .* retrieve the service again/,
  );
  expect(await outcome(data.readValue())).toMatch(/^InvalidStateError: .* retrieve the characteristic again/);
  expect(events).toHaveLength(1);
});

test('calls in flight fail with the connection, though the page reconnects at once', async () => {
  const { gatt, service, data } = await startConnected();
  const calls = [data.readValue(), data.startNotifications(), service.getCharacteristics()].map(outcome);
  gatt.disconnect();
  await gatt.connect();
  for (const call of calls) expect(await call).toMatch(DISCONNECTED);
});

test('a lost link fails pending calls, and a listener can reconnect', async () => {
  const characteristics = [{ uuid: 0xaa02, onRead: never }];
  const { device, service, peripheral } = await startConnected({ devices: [gadget({ characteristics })] });
  const read = outcome((await service.getCharacteristic(0xaa02)).readValue());
  const reconnected = new Promise((resolve) => {
    device.addEventListener('gattserverdisconnected', () => resolve(connect(device)), { once: true });
  });
  peripheral.dropLink();
  expect(await read).toMatch(DISCONNECTED);
  expect(bytesOf(await (await reconnected).data.readValue())).toEqual([1, 2, 3]);
});

test('disconnect aborts a pending connect, and frees the radio', async () => {
  const { bluetooth, peripheral, stack } = await start();
  const device = await request(bluetooth);
  const events = record(device, 'gattserverdisconnected');
  peripheral.inRange = false;
  const attempt = outcome(device.gatt.connect());
  await expect.poll(() => stack.simulator.connecting).toBe(true);
  device.gatt.disconnect();
  expect(await attempt).toMatch(/^AbortError/);
  await expect.poll(() => stack.simulator.connecting).toBe(false);
  expect(events).toEqual([]);
});

test('events bubble to the Bluetooth object with their target, until one is stopped', async () => {
  const { bluetooth, device, service, data } = await startConnected();
  const seen = [];
  for (const [name, node] of Object.entries({ bluetooth, device, service, data })) {
    node.oncharacteristicvaluechanged = ({ target }) => seen.push(target === data && name);
  }
  await data.readValue();
  expect(seen.splice(0)).toEqual(['data', 'service', 'device', 'bluetooth']);
  service.addEventListener('characteristicvaluechanged', (event) => event.stopPropagation());
  await data.readValue();
  expect(seen).toEqual(['data', 'service']);
});

test('events are not trusted', async () => {
  const { device, data } = await startConnected();
  const events = ['characteristicvaluechanged', 'gattserverdisconnected'].map((type) => next(device, type));
  await data.readValue();
  device.gatt.disconnect();
  expect((await Promise.all(events)).map(({ isTrusted }) => isTrusted)).toEqual([false, false]);
});

test('services that come and go fire events, and the removed name their outermost level', async () => {
  const { bluetooth, gatt, data, peripheral } = await startConnected({
    options: { optionalServices: [OTHER_SERVICE, 0xcc00] },
  });
  const other = await gatt.getPrimaryService(OTHER_SERVICE);
  const child = await other.getCharacteristic(0xbb01);
  peripheral.addService({ uuid: 0xcc00, characteristics: [{ uuid: 0xcc01, value: [1] }] });
  expect((await next(bluetooth, 'serviceadded')).target.uuid).toBe(BluetoothUUID.getService(0xcc00));

  peripheral.removeService(OTHER_SERVICE);
  expect((await next(bluetooth, 'serviceremoved')).target).toBe(other);
  expect(await outcome(child.readValue())).toBe('InvalidStateError: GATT Service no longer exists.');
  expect(await outcome(other.getCharacteristics())).toBe('InvalidStateError: GATT Service no longer exists.');
  expect(await (await gatt.getPrimaryService(SERVICE)).getCharacteristic(DATA)).toBe(data);
});
