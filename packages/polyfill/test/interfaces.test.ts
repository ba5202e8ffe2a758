import { expect, test } from 'vitest';
import { INTERFACES } from '../src/api/interfaces.ts';
import { BluetoothUUID, createBluetooth } from '../src/index.ts';
import { outcome } from './support.ts';

const types = Object.fromEntries(INTERFACES.map((type) => [type.name, type]));
const CONSTRUCTIBLE = /Event$|Filter$/;
const unused = () => createBluetooth({ url: 'http://127.0.0.1', token: 'unused' });

test('interfaces without a constructor refuse new', () => {
  for (const type of INTERFACES.filter(({ name }) => !CONSTRUCTIBLE.test(name))) {
    expect(() => new type(), type.name).toThrow('Illegal constructor');
    expect(type).toHaveLength(0);
  }
});

test('members are enumerable and check their receiver', () => {
  for (const { name, prototype } of INTERFACES) {
    expect(Object.prototype.toString.call(prototype)).toBe(`[object ${name}]`);
    for (const [key, { get, enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      expect(enumerable, `${name}.${key}`).toBe(key !== 'constructor');
      if (get) expect(() => prototype[key], `${name}.${key}`).toThrow(TypeError);
    }
  }
});

test('methods count only their required arguments, and reject instead of throwing', async () => {
  const { getPrimaryService, getPrimaryServices } = types.BluetoothRemoteGATTServer.prototype;
  expect([getPrimaryService.length, getPrimaryServices.length, unused().requestDevice.length]).toEqual([
    1, 0, 0,
  ]);
  await expect(getPrimaryServices.call({})).rejects.toThrow(TypeError);
});

test('an event handler attribute holds one function at a time', () => {
  const bluetooth = unused();
  const calls = [];
  expect(bluetooth.onserviceadded).toBeNull();
  bluetooth.onserviceadded = () => calls.push('first');
  bluetooth.onserviceadded = function () {
    calls.push(this);
  };
  bluetooth.dispatchEvent(new Event('serviceadded'));
  bluetooth.onserviceadded = 'no function';
  bluetooth.dispatchEvent(new Event('serviceadded'));
  expect(calls).toEqual([bluetooth]);
});

test('UUIDs are aliases, lower-case long forms, or names from the right table', () => {
  const long = (alias) => `${alias}-0000-1000-8000-00805f9b34fb`;
  expect(BluetoothUUID.getService('heart_rate')).toBe(long('0000180d'));
  expect(BluetoothUUID.getService(0xadeadbeef)).toBe(long('deadbeef'));
  expect(BluetoothUUID.getDescriptor(NaN)).toBe(long('00000000'));
  for (const name of ['180d', long('0000180D'), 'battery_level', 'constructor', undefined]) {
    expect(() => BluetoothUUID.getService(name)).toThrow(`Invalid Service name: '${name}'`);
  }
  for (const alias of [NaN, -1, 2 ** 32]) expect(() => BluetoothUUID.canonicalUUID(alias)).toThrow(TypeError);
});

test('a scan filter can be constructed, and shows its canonical form', () => {
  const manufacturerData = [{ companyIdentifier: 7, dataPrefix: Uint8Array.of(1, 2) }];
  const filter = new types.BluetoothLEScanFilter({ services: ['heart_rate'], manufacturerData });
  expect([filter.name, filter.services]).toEqual([null, [BluetoothUUID.getService(0x180d)]]);
  const [[company, { mask }]] = filter.manufacturerData;
  expect([company, [...new Uint8Array(mask)]]).toEqual([7, [0xff, 0xff]]);
});

const one = Uint8Array.of(1);
const company = (filter) => ({ filters: [{ manufacturerData: [{ companyIdentifier: 1, ...filter }] }] });
test.each([
  [undefined, "Either 'filters' should be present"],
  [{ filters: [{ name: 'a' }], acceptAllDevices: true }, 'but not both'],
  [{ filters: [] }, "'filters' member must be non-empty"],
  [{ filters: 'a' }, 'cannot be converted to a sequence'],
  [{ filters: [{}] }, 'A filter must restrict'],
  [{ filters: [{ services: [] }] }, 'at least one service'],
  [{ filters: [{ namePrefix: '' }] }, "'namePrefix', if present"],
  [{ filters: [{ name: 'é'.repeat(125) }] }, 'longer than 248 bytes'],
  [{ acceptAllDevices: true, exclusionFilters: [{ name: 'a' }] }, "'filters' member must be present"],
  [{ filters: [{ name: 'a' }], exclusionFilters: [] }, "'exclusionFilters' member must be non-empty"],
  [{ acceptAllDevices: true, optionalServices: ['180d'] }, 'Invalid Service name'],
  [{ filters: [{ manufacturerData: [] }] }, "'manufacturerData', if present, must be non-empty."],
  [company({ companyIdentifier: -1 }), "outside the 'unsigned short' value range"],
  [company({ companyIdentifier: 65536 }), "outside the 'unsigned short' value range"],
  [company({ mask: one }), "non-empty when 'mask' is present"],
  [company({ dataPrefix: new Uint8Array(2), mask: one }), "'mask' size must be equal"],
  [company({ dataPrefix: new Uint8Array() }), "'dataPrefix', if present"],
  [
    { filters: [{ manufacturerData: [{ companyIdentifier: 1 }, { companyIdentifier: 1 }] }] },
    'must be unique',
  ],
])('requestDevice refuses %j without opening a socket', async (options, message) => {
  const bluetooth = unused();
  const refusal = await outcome(bluetooth.requestDevice(options));
  expect(refusal).toContain("TypeError: Failed to execute 'requestDevice' on 'Bluetooth': ");
  expect(refusal).toContain(message);
  expect(bluetooth.gattway.state).toBe('idle');
});

test('createBluetooth names a bad option', () => {
  for (const url of [undefined, '', 'pi.local:8790', 'ftp://pi.local']) {
    expect(() => createBluetooth({ url, token: 'unused' })).toThrow("The gateway's URL must start with");
  }
  for (const options of [undefined, null, 'http://127.0.0.1', new URL('http://127.0.0.1')]) {
    expect(() => createBluetooth(options)).toThrow('{ url, token }');
  }
  expect(() => createBluetooth({ url: 'http://127.0.0.1' })).toThrow('token must be a string');
  const bad = { heartbeatMs: 0, connectTimeoutMs: '500', chooseTimeoutMs: NaN, choose: 'Lamp', pair: true };
  for (const [name, value] of Object.entries(bad)) {
    const options = { url: 'http://127.0.0.1', token: 'unused', [name]: value };
    expect(() => createBluetooth(options)).toThrow(`Gattway's ${name} must be`);
  }
});
