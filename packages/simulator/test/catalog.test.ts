import { expect, test } from 'vitest';
import {
  alertTag,
  defaultDevices,
  heartRateMonitor,
  hm10,
  ledButtonBoard,
  nordicUart,
  rs232Adapter,
  sensorBeacon,
  sensorTagLuxometer,
} from '../src/index.ts';
import { addressOf, le16, start, startConnected } from './raw-host.ts';

test('all seven default devices are heard in a scan', async () => {
  const { simulator, host } = await start({ devices: defaultDevices() });
  await host.scan({ active: false, filterDuplicates: true });
  const heard = [];
  while (heard.length < 7) heard.push((await host.report()).address);
  expect(heard.sort()).toEqual(simulator.devices.map(addressOf).sort());
});

test('the heart-rate monitor measures while subscribed, and knows one control point command', async () => {
  const { host, device, link } = await startConnected(heartRateMonitor({ period: 5 }));
  await host.subscribe(link, device.characteristic('heart_rate_measurement'));
  const [, rate] = await host.notification(link);
  expect(rate).toBeGreaterThan(55);
  expect(rate).toBeLessThan(95);
  const control = device.characteristic('heart_rate_control_point');
  expect(await host.write(link, control, [1])).toEqual([0x13]);
  expect((await host.write(link, control, [2])).at(-1)).toBe(0x80);
  expect(await host.read(link, device.characteristic('battery_level'))).toEqual([0x0b, 87]);
});

test('the HM-10 keeps to an MTU of 23, and echoes', async () => {
  const { host, device, link } = await startConnected(hm10());
  expect(await host.att(link, [0x02, ...le16(517)])).toEqual([0x03, 23, 0]);
  const port = device.characteristic(0xffe1);
  await host.subscribe(link, port, 1, 2);
  await host.write(link, port, Buffer.from('hello'));
  expect(String(await host.notification(link))).toBe('hello');
});

test.each([
  [nordicUart, '6e40000%-b5a3-f393-e0a9-e50e24dcca9e'],
  [rs232Adapter, '5027000%-df25-45b0-8ad9-b27ceba6622f'],
])('%o echoes on its other characteristic', async (factory, uuid) => {
  const { host, device, link } = await startConnected(factory());
  await host.subscribe(link, device.characteristic(uuid.replace('%', '3')));
  await host.write(link, device.characteristic(uuid.replace('%', '2')), [1, 2, 3]);
  expect([...(await host.notification(link))]).toEqual([1, 2, 3]);
});

test('the RS-232 adapter has one device name, which can be written', async () => {
  const { host, device, link } = await startConnected(rs232Adapter());
  const name = device.characteristic('gap.device_name');
  await host.write(link, name, Buffer.from('Lathe'));
  expect(await host.read(link, name)).toEqual([0x0b, ...Buffer.from('Lathe')]);
  expect(() => device.characteristic('gap.device_name', 1)).toThrow('has no characteristic');
});

test('the alert tag records its alerts', async () => {
  const { host, device, link } = await startConnected(alertTag());
  const level = device.characteristic('alert_level');
  host.send(link, [0x52, ...le16(level.handle), 2]);
  await expect.poll(() => level.writes).toEqual([Buffer.of(2)]);
});

test("the board's button follows its LED", async () => {
  const { host, device, link } = await startConnected(ledButtonBoard());
  await host.subscribe(link, device.characteristic('00001524-1212-efde-1523-785feabcd123'));
  await host.write(link, device.characteristic('00001525-1212-efde-1523-785feabcd123'), [1]);
  expect([...(await host.notification(link))]).toEqual([1]);
});

test('the luxometer reads zero until enabled, and is switched off when the link ends', async () => {
  const { host, device, link } = await startConnected(sensorTagLuxometer());
  const [data, enable, period] = [1, 2, 3].map((id) =>
    device.characteristic(`f000aa7${id}-0451-4000-b000-000000000000`),
  );
  expect(await host.read(link, data)).toEqual([0x0b, 0, 0]);
  expect((await host.write(link, period, [9]))[0]).toBe(0x01);
  await host.write(link, period, [10]);
  await host.subscribe(link, data);
  await host.write(link, enable, [1]);
  const raw = (await host.notification(link)).readUInt16LE(0);
  const lux = ((raw & 0xfff) * 2 ** (raw >> 12)) / 100;
  expect(lux).toBeGreaterThan(190);
  expect(lux).toBeLessThan(450);
  device.dropLink();
  expect([...data.value, ...enable.value]).toEqual([0, 0, 0]);
});

test('the beacon advertises company 0x1019, takes overrides, and cannot be connected to', async () => {
  const { simulator, host, device } = await start({
    devices: [sensorBeacon({ advertising: { rssi: -40 } })],
  });
  await host.scan();
  const report = await host.report();
  expect(report).toMatchObject({ type: 3, rssi: -40 });
  expect(report.data.toString('hex')).toContain('07ff1910');
  await host.attempt(device);
  await host.settle();
  expect([simulator.connecting, device.connected]).toEqual([true, false]);
});
