import { expect, test } from 'vitest';
import { Advertisers } from '../src/host/advertisers.ts';
import { parseAdvertisingData } from '../src/host/advertising-data.ts';
import { bytes } from './support/helpers.ts';

const DEVICE = { address: '00:00:00:00:00:01', addressType: 'public' };
const advertisement = (data, rssi = -50, device = DEVICE) => ({
  device,
  connectable: true,
  scannable: true,
  data,
  rssi,
});

test('two companies, a 32-bit service, service data, power and appearance are all kept', () => {
  const data = bytes('04ff 4c00 01 04ff 1910 02 0505 78563412 0319 4103 0303 a100');
  expect(parseAdvertisingData(data, bytes('020a f8 0416 0f18 2a'))).toEqual({
    manufacturerData: [
      { company: 0x004c, data: Uint8Array.of(1) },
      { company: 0x1019, data: Uint8Array.of(2) },
    ],
    services: ['12345678-0000-1000-8000-00805f9b34fb', '000000a1-0000-1000-8000-00805f9b34fb'],
    serviceData: [{ service: '0000180f-0000-1000-8000-00805f9b34fb', data: Uint8Array.of(42) }],
    appearance: 0x0341,
    txPower: -8,
  });
});

test('a complete name wins over a shortened one, in either order', () => {
  const [short, complete] = [bytes('0208 41'), bytes('0409 414200')];
  expect(parseAdvertisingData(short)).toMatchObject({ name: 'A', nameIsShortened: true });
  for (const fields of [parseAdvertisingData(short, complete), parseAdvertisingData(complete, short)]) {
    expect([fields.name, fields.nameIsShortened]).toEqual(['AB', undefined]);
  }
});

test('an advertisement is reported even if no scan response comes', async () => {
  const heard = [];
  new Advertisers(10, (it) => heard.push(it)).hear(advertisement(bytes('0209 41'), 127));
  await expect.poll(() => heard).toMatchObject([{ name: 'A', connectable: true }]);
  expect(heard[0]).not.toHaveProperty('rssi');
});

test('each repeat is reported once, with the scan response merged in', () => {
  const heard = [];
  const advertisers = new Advertisers(60_000, ({ name }) => heard.push(name));
  for (let repeat = 0; repeat < 3; repeat++) {
    advertisers.hear(advertisement(bytes('020106')));
    advertisers.hear({ ...advertisement(bytes('0209 41')), isScanResponse: true });
  }
  advertisers.flush();
  expect(heard).toEqual(['A', 'A', 'A']);
});

test('100,000 addresses are all reported, and few are remembered', () => {
  let reports = 0;
  const advertisers = new Advertisers(60_000, () => reports++);
  const data = bytes('020106');
  for (let index = 0; index < 100_000; index++) {
    advertisers.hear(advertisement(data, -50, { address: String(index), addressType: 'random' }));
  }
  expect(reports).toBeGreaterThanOrEqual(100_000 - 256);
  advertisers.flush();
  expect([reports, advertisers.size]).toEqual([100_000, 2048]);
});
