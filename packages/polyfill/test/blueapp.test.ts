import { once } from 'node:events';
import { rs232Adapter, sensorBeacon } from '@gattway/simulator';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startStack } from '../../../fixtures/stack.ts';
import { createBluetooth } from '../src/index.ts';

const serial = (id) => `5027000${id}-df25-45b0-8ad9-b27ceba6622f`;
const BY_COMPANY = { filters: [{ manufacturerData: { 0x1019: {} } }] };
const text = (view) => new TextDecoder().decode(view);

async function start(compat) {
  const thermometer = {
    name: 'Thermometer',
    advertising: { serviceData: [{ service: 0x181a, data: [1, 2] }] },
  };
  const stack = await startStack({ devices: [rs232Adapter(), sensorBeacon(), thermometer] });
  const bluetooth = createBluetooth({ url: stack.url, token: await stack.token({ scan: true }), compat });
  onTestFinished(() => bluetooth.gattway.close());
  return { stack, bluetooth };
}

describe("with compat: 'blueapp'", () => {
  it('data filters may be maps, and the standard lists still work', async () => {
    const { bluetooth } = await start('blueapp');
    const nameFound = async (filter) => (await bluetooth.requestDevice({ filters: [filter] })).name;
    expect(await nameFound({ manufacturerData: new Map([[0x1019, {}]]) })).toBe('Sensor Beacon');
    expect(await nameFound({ manufacturerData: [{ companyIdentifier: 0x1019 }] })).toBe('Sensor Beacon');
    expect(await nameFound({ serviceData: { 0x181a: { dataPrefix: Uint8Array.of(1) } } })).toBe(
      'Thermometer',
    );
    expect(await nameFound({ serviceData: { environmental_sensing: {} } })).toBe('Thermometer');
    await expect(nameFound({ manufacturerData: { acme: {} } })).rejects.toThrow(TypeError);
    await expect(nameFound({ manufacturerData: {} })).rejects.toThrow(TypeError);
  });

  it("a filter's company is granted in advertisements, until they are unwatched", async () => {
    const { stack, bluetooth } = await start('blueapp');
    const device = await bluetooth.requestDevice(BY_COMPANY);
    await device.watchAdvertisements();
    const [event] = await once(device, 'advertisementreceived');
    expect(event.manufacturerData.get(0x1019).byteLength).toBe(4);
    device.unwatchAdvertisements();
    expect(device.watchingAdvertisements).toBe(false);
    await expect.poll(() => stack.simulator.scanning).toBe(false);
  });

  it('a scan takes nested options and the older spelling', async () => {
    const { bluetooth } = await start('blueapp');
    const repeating = await bluetooth.requestLEScan({
      ...BY_COMPANY,
      options: { keepRepeatedDevices: true },
    });
    expect(repeating.keepRepeatedDevices).toBe(true);
    expect((await once(bluetooth, 'advertisementreceived'))[0].name).toBe('Sensor Beacon');
    expect((await bluetooth.requestLEScan({ acceptAllAdvertisement: true })).acceptAllAdvertisements).toBe(
      true,
    );
  });

  it('a program drives an RS-232 adapter with everything at once and reads unawaited', async () => {
    const { stack, bluetooth } = await start('blueapp');
    const optionalServices = [0x1800, 0x180a];
    const device = await bluetooth.requestDevice({ filters: [{ services: [serial(1)] }], optionalServices });
    const server = await device.gatt.connect();
    const seen = { received: '' };
    async function lookUp(serviceUuid, uuids) {
      const service = await server.getPrimaryService(serviceUuid);
      const found = Object.entries(uuids).map(async ([key, uuid]) => {
        const characteristic = await service.getCharacteristic(uuid);
        if (characteristic.properties.read)
          characteristic.readValue().then((value) => (seen[key] = text(value)));
        return characteristic;
      });
      return Promise.all(found);
    }
    const [[name], , [input, output]] = await Promise.all([
      lookUp(0x1800, { name: 0x2a00 }),
      lookUp(0x180a, { hardware: 0x2a27, software: 0x2a28 }),
      lookUp(serial(1), { input: serial(2), output: serial(3), configuration: serial(4) }),
    ]);

    output.oncharacteristicvaluechanged = () => (seen.received += text(output.value));
    await output.startNotifications();
    const line = 'The quick brown fox jumps over the lazy dog\r\n';
    for (const packet of line.match(/.{1,20}/gs)) input.writeValue(new TextEncoder().encode(packet));
    await name.writeValue(new TextEncoder().encode('Till 4'));

    const revision = expect.stringMatching(/\w/);
    await expect
      .poll(() => seen)
      .toEqual({
        name: 'RS232 Adapter',
        hardware: revision,
        software: revision,
        configuration: '9600,8,N,1',
        received: line,
      });
    expect(text(await name.readValue())).toBe('Till 4');
    await expect(device.disconnect()).resolves.toBeUndefined();
    await expect.poll(() => stack.simulator.linkCount).toBe(0);
  });
});

it("without compat, Blueapp's forms fail as the standard says", async () => {
  const { stack, bluetooth } = await start(undefined);
  await expect(bluetooth.requestDevice(BY_COMPANY)).rejects.toThrow(TypeError);
  await expect(bluetooth.requestLEScan({ acceptAllAdvertisement: true })).rejects.toThrow(TypeError);
  const filters = [{ manufacturerData: [{ companyIdentifier: 0x1019 }] }];
  const device = await bluetooth.requestDevice({ filters });
  expect([device.disconnect, device.unwatchAdvertisements]).toEqual([undefined, undefined]);
  await device.watchAdvertisements();
  expect((await once(device, 'advertisementreceived'))[0].manufacturerData.size).toBe(0);
  const scan = await bluetooth.requestLEScan({ filters, options: { keepRepeatedDevices: true } });
  expect(scan.keepRepeatedDevices).toBe(false);
  expect(() => createBluetooth({ url: stack.url, token: '', compat: 'other' })).toThrow(
    "can only be 'blueapp'",
  );
});
