import { expect, test } from 'vitest';
import { BluetoothUUID } from '../src/index.ts';
import {
  bytesOf,
  connect,
  DATA,
  gadget,
  next,
  open,
  OTHER_SERVICE,
  outcome,
  record,
  recordValues,
  request,
  SERVICE,
  start,
  startConnected,
} from './support.ts';

test('a device is one object, with an id that hides its address', async () => {
  const { bluetooth, peripheral } = await start();
  const [first, second] = await Promise.all([request(bluetooth), request(bluetooth)]);
  expect(second).toBe(first);
  expect(first.gatt).toBe(first.gatt);
  expect((await bluetooth.getDevices())[0]).toBe(first);
  expect(first.name).toBe('Gadget');
  expect(first.id).not.toContain(peripheral.address);
});

test('filters are and-ed inside, or-ed across, and then excluded', async () => {
  const manufacturerData = [{ company: 7, data: [0x12, 0x34] }];
  const devices = [
    gadget({ name: 'Lamp A', advertising: { manufacturerData } }),
    gadget({ name: 'Lamp B', advertising: { serviceData: [{ service: 0x180f, data: [5] }] } }),
    gadget({ name: undefined, advertising: { services: [OTHER_SERVICE] } }),
  ];
  const { bluetooth } = await start({ devices });
  const nameOf = async (...filters) => (await bluetooth.requestDevice({ filters })).name;
  const masked = { companyIdentifier: 7, dataPrefix: Uint8Array.of(0x1f), mask: Uint8Array.of(0xf0) };
  expect(await nameOf({ manufacturerData: [masked] })).toBe('Lamp A');
  expect(await nameOf({ serviceData: [{ service: 'battery_service' }] })).toBe('Lamp B');
  expect(await nameOf({ name: 'Lamp A', services: [0x1811] }, { services: [OTHER_SERVICE] })).toBeNull();
  expect((await request(bluetooth, { exclusionFilters: [{ name: 'Lamp A' }] })).name).toBe('Lamp B');
});

test('a name may be empty, or 248 bytes long, and an empty one stays empty', async () => {
  const raw = { data: [1, 0x09] };
  const { bluetooth } = await start({ devices: [{ advertising: { raw, interval: 20 } }] });
  const filters = [{ name: 'é'.repeat(124) }, { name: '' }];
  expect((await bluetooth.requestDevice({ filters })).name).toBe('');
});

test('two devices keep their own values, subscriptions and connections', async () => {
  const { bluetooth, stack } = await start({ devices: [gadget({ name: 'A' }), gadget({ name: 'B' })] });
  const subscribe = async (name) => {
    const { gatt, data } = await connect(
      await request(bluetooth, { filters: [{ name, services: [SERVICE] }] }),
    );
    const remote = stack.simulator.device(name).characteristic(DATA);
    return { gatt, remote, values: recordValues(await data.startNotifications()) };
  };
  const [a, b] = [await subscribe('A'), await subscribe('B')];
  a.remote.notify([1]);
  b.remote.notify([2]);
  await expect.poll(() => [a.values, b.values]).toEqual([[[1]], [[2]]]);
  b.gatt.disconnect();
  a.remote.notify([3]);
  await expect.poll(() => a.values).toEqual([[1], [3]]);
});

test('choose may wait, pick, cancel or throw', async () => {
  let choose = async (found) => (found.length === 2 ? found.find(({ name }) => name === 'B').id : undefined);
  const devices = [gadget({ name: 'A' }), gadget({ name: 'B' })];
  const { bluetooth, stack } = await start({ devices, client: { choose: (found) => choose(found) } });
  expect((await request(bluetooth)).name).toBe('B');
  choose = () => null;
  expect(await outcome(request(bluetooth))).toBe(
    'NotFoundError: User cancelled the requestDevice() chooser.',
  );
  choose = () => 'nobody';
  expect(await outcome(request(bluetooth))).toMatch(/^NotFoundError: User selected a device that doesn't/);
  choose = () => Promise.reject(new RangeError('Mine'));
  expect(await outcome(request(bluetooth))).toBe('RangeError: Mine');
  await expect.poll(() => stack.simulator.scanning).toBe(false);
});

test('a request that nothing matches ends at its deadline', async () => {
  const { bluetooth } = await start({ client: { chooseTimeoutMs: 100 } });
  expect(await outcome(request(bluetooth, { filters: [{ name: 'Absent' }] }))).toMatch(
    /^NotFoundError: No matching/,
  );
});

test('filters too large for a frame are refused, and the session lives on', async () => {
  const { bluetooth } = await start();
  const filters = Array(200).fill({ services: Array(200).fill(SERVICE) });
  expect(await outcome(request(bluetooth, { filters }))).toBe('TypeError: The filters are too large.');
  expect((await request(bluetooth)).name).toBe('Gadget');
});

test('a grant hides other services, and grows on a live connection without service events', async () => {
  const { bluetooth, device, gatt, service } = await startConnected();
  const added = record(device, 'serviceadded');
  for (const uuid of [OTHER_SERVICE, 'glucose']) {
    expect(await outcome(gatt.getPrimaryService(uuid))).toMatch(/^SecurityError: .* access the service/);
  }
  expect(await gatt.getPrimaryServices()).toHaveLength(1);
  await request(bluetooth, { optionalServices: [OTHER_SERVICE] });
  expect(await gatt.getPrimaryServices()).toHaveLength(2);
  expect(await gatt.getPrimaryService(SERVICE)).toBe(service);
  expect(added).toEqual([]);
});

test('acceptAllDevices alone grants nothing, and allServices everything', async () => {
  const { bluetooth } = await start();
  const gatt = await (await bluetooth.requestDevice({ acceptAllDevices: true })).gatt.connect();
  expect(await outcome(gatt.getPrimaryServices())).toMatch(/^SecurityError: .* access any service/);
  await bluetooth.requestDevice({ acceptAllDevices: true, allServices: true });
  expect(await outcome(gatt.getPrimaryService(OTHER_SERVICE))).toBe('resolved');
});

test('the blocklist refuses filters, drops optional services and hides attributes', async () => {
  const hid = 'human_interface_device';
  const characteristics = [{ uuid: 'serial_number_string', value: 'secret' }];
  const { bluetooth, gatt, service, data } = await startConnected({
    devices: [gadget({ characteristics, services: [{ uuid: hid }] })],
    options: { optionalServices: [hid] },
  });
  expect(await outcome(request(bluetooth, { filters: [{ services: [hid] }] }))).toMatch(
    /^SecurityError: requestDevice/,
  );
  expect(await outcome(gatt.getPrimaryService(hid))).toMatch(/^SecurityError/);
  expect(await outcome(service.getCharacteristic('serial_number_string'))).toMatch(/^SecurityError: getChar/);
  expect(await service.getCharacteristics()).toHaveLength(1);
  const configuration = await data.getDescriptor(0x2902);
  expect(await outcome(configuration.writeValue(Uint8Array.of(1, 0)))).toMatch(
    /^SecurityError: .*exclude-writes/,
  );
});

test("forget disconnects, can be repeated, and reaches the user's other clients", async () => {
  const { bluetooth, device, stack, token } = await startConnected({ token: { subject: 'user-1' } });
  const [twin] = await open({ url: stack.url, token }).getDevices();
  await connect(twin);
  const events = record(device, 'gattserverdisconnected');
  await Promise.all([device.forget(), next(twin, 'gattserverdisconnected')]);
  await device.forget();
  expect(events).toHaveLength(1);
  expect(await bluetooth.getDevices()).toEqual([]);
  expect(await outcome(device.gatt.connect())).toBe('SecurityError: GATT operation not authorized.');
});

test('a connected device is offered to another client, and stays up until both have left', async () => {
  const { gatt, data, stack, token, peripheral, remote } = await startConnected();
  const other = await connect(await request(open({ url: stack.url, token })));
  await Promise.all([data.startNotifications(), other.data.startNotifications()]);
  await data.stopNotifications();
  const afterStop = recordValues(data);
  remote.notify([6]);
  await next(other.data, 'characteristicvaluechanged');
  await data.readValue();
  expect(afterStop).toEqual([[1, 2, 3]]);
  gatt.disconnect();
  await other.data.readValue();
  remote.notify([7]);
  expect(bytesOf((await next(other.data, 'characteristicvaluechanged')).target.value)).toEqual([7]);
  other.gatt.disconnect();
  await expect.poll(() => peripheral.connected).toBe(false);
});

test('a watch shows only what is granted, and its signal stops it at once', async () => {
  const manufacturerData = [
    { company: 7, data: [1] },
    { company: 8, data: [2] },
  ];
  const advertising = { services: [SERVICE, OTHER_SERVICE], manufacturerData };
  const { bluetooth, stack } = await start({ devices: [gadget({ advertising })] });
  const device = await request(bluetooth, { optionalManufacturerData: [7] });
  const controller = new AbortController();
  const started = device.watchAdvertisements({ signal: controller.signal });
  expect(await outcome(device.watchAdvertisements())).toMatch(/^InvalidStateError/);
  await started;
  expect(device.watchingAdvertisements).toBe(true);

  const event = await next(bluetooth, 'advertisementreceived');
  expect(event.device).toBe(device);
  expect(event.uuids).toEqual([BluetoothUUID.getService(SERVICE)]);
  expect([...event.manufacturerData].map(([company, view]) => [company, bytesOf(view)])).toEqual([[7, [1]]]);
  expect(event.appearance).toBeNull();

  controller.abort();
  expect(device.watchingAdvertisements).toBe(false);
  expect(await outcome(device.watchAdvertisements({ signal: controller.signal }))).toMatch(/^AbortError/);
  await expect.poll(() => stack.simulator.scanning).toBe(false);
});

test("iBeacon data is refused in a filter, and hidden though Apple's company is granted", async () => {
  const advertising = (first) => ({
    services: [SERVICE],
    interval: 20,
    manufacturerData: [{ company: 0x4c, data: [first, 9] }],
  });
  const { bluetooth, peripheral } = await start({ devices: [gadget({ advertising: advertising(2) })] });
  const manufacturerData = [{ companyIdentifier: 0x4c, dataPrefix: Uint8Array.of(2) }];
  expect(await outcome(request(bluetooth, { filters: [{ manufacturerData }] }))).toMatch(/^SecurityError/);

  const device = await request(bluetooth, { optionalManufacturerData: [0x4c] });
  const seen = record(device, 'advertisementreceived', (event) =>
    [...event.manufacturerData.values()].map(bytesOf),
  );
  await device.watchAdvertisements();
  await expect.poll(() => seen[0]).toEqual([]);
  peripheral.advertise(advertising(3));
  await expect.poll(() => seen.at(-1)).toEqual([[3, 9]]);
});

test('a scan needs a token that allows it, and grants nothing', async () => {
  const { bluetooth, stack } = await start();
  const options = { filters: [{ namePrefix: 'Gad' }], keepRepeatedDevices: true };
  expect(await outcome(bluetooth.requestLEScan(options))).toMatch(/^SecurityError/);

  const scanner = open({ url: stack.url, token: await stack.token({ scan: true }) });
  const scan = await scanner.requestLEScan(options);
  const { device } = await next(scanner, 'advertisementreceived');
  expect((await next(scanner, 'advertisementreceived')).device).toBe(device);
  expect([scan.active, scan.filters[0].namePrefix, device.name]).toEqual([true, 'Gad', 'Gadget']);
  expect(await outcome(device.gatt.connect())).toMatch(/^SecurityError/);
  scan.stop();
  expect(scan.active).toBe(false);
  await expect.poll(() => stack.simulator.scanning).toBe(false);
});

test('availability follows the adapter', async () => {
  const { bluetooth, stack } = await start();
  const values = record(bluetooth, 'availabilitychanged', ({ value }) => value);
  expect(await bluetooth.getAvailability()).toBe(true);
  stack.simulator.unplug();
  await expect.poll(() => values).toEqual([false]);
  expect(await outcome(request(bluetooth))).toBe('NotFoundError: Bluetooth adapter not available.');
  stack.simulator.plugIn();
  await expect.poll(() => values).toEqual([false, true]);
});
