// Pages match on these names and texts, so they are pinned whole.
import { canonicalUuid } from '@gattway/protocol';
import { AttError } from '@gattway/simulator';
import { expect, test } from 'vitest';
import {
  connect,
  DATA,
  gadget,
  OTHER_SERVICE,
  outcome,
  request,
  SERVICE,
  start,
  startConnected,
} from './support.ts';

const BLOCKLIST = 'https://goo.gl/4NeimX';
const ONE = Uint8Array.of(1);
const refused = (name, method, type) =>
  `${name}: Failed to execute '${method}' on 'BluetoothRemoteGATT${type}':`;

/** Each case is a call's promise, and the outcome that it must have. */
async function expectOutcomes(cases) {
  const outcomes = await Promise.all(cases.map(([call]) => outcome(call)));
  expect(outcomes).toEqual(cases.map(([, expected]) => expected));
}

test("what is absent, forbidden or too long has Chrome's words", async () => {
  const characteristics = [{ uuid: 0xaa02, value: [0] }];
  const { bluetooth, gatt, service, data } = await startConnected({
    devices: [gadget({ characteristics, services: [{ uuid: 0xcc00 }] })],
    options: { optionalServices: [0xcc00, 0xdd00] },
  });
  const [empty, bare] = [await gatt.getPrimaryService(0xcc00), await service.getCharacteristic(0xaa02)];
  const configuration = await data.getDescriptor(0x2902);
  const absent = canonicalUuid(0xdd00);
  await expectOutcomes([
    [gatt.getPrimaryService(absent), `NotFoundError: No Services matching UUID ${absent} found in Device.`],
    [
      service.getCharacteristic(absent),
      `NotFoundError: No Characteristics matching UUID ${absent} found in Service with UUID ${service.uuid}.`,
    ],
    [
      data.getDescriptor(absent),
      `NotFoundError: No Descriptors matching UUID ${absent} found in Characteristic with UUID ${data.uuid}.`,
    ],
    [empty.getCharacteristics(), 'NotFoundError: No Characteristics found in service.'],
    [bare.getDescriptors(), 'NotFoundError: No Descriptors found in Characteristic.'],
    [bare.startNotifications(), 'NotSupportedError: GATT Error: Not supported.'],
    [
      gatt.getPrimaryService(OTHER_SERVICE),
      "SecurityError: Origin is not allowed to access the service. Tip: Add the service UUID to 'optionalServices' " +
        'in requestDevice() options. https://goo.gl/HxfxSQ',
    ],
    [
      request(bluetooth, { filters: [{ services: [0x1812] }] }),
      'SecurityError: requestDevice() called with a filter containing a blocklisted UUID or manufacturer data. ' +
        BLOCKLIST,
    ],
    [
      service.getCharacteristic(0x2a25),
      `SecurityError: getCharacteristic(s) called with blocklisted UUID. ${BLOCKLIST}`,
    ],
    [
      data.getDescriptor(0x2a25),
      `SecurityError: getDescriptor(s) called with blocklisted UUID. ${BLOCKLIST}`,
    ],
    [
      configuration.writeValue(ONE),
      `SecurityError: writeValue() called on blocklisted object marked exclude-writes. ${BLOCKLIST}`,
    ],
    [
      data.writeValue(new Uint8Array(513)),
      `${refused('InvalidModificationError', 'writeValue', 'Characteristic')} Value can't exceed 512 bytes.`,
    ],
    [
      data.writeValue([1]),
      `${refused('TypeError', 'writeValue', 'Characteristic')} parameter 1 is not of type 'ArrayBuffer'.`,
    ],
  ]);
});

test('a call names itself when the device is disconnected, or its object is of an earlier connection', async () => {
  const { device, gatt, service, data } = await startConnected();
  const descriptor = await data.getDescriptor(0x2901);
  const cannot = (activity) =>
    `GATT Server is disconnected. Cannot ${activity}. (Re)connect first with \`device.gatt.connect\`.`;
  const offline = (method, type, activity) => `${refused('NetworkError', method, type)} ${cannot(activity)}`;
  const inFlight = data.readValue();
  gatt.disconnect();
  await expectOutcomes([
    [inFlight, `NetworkError: ${cannot('perform GATT operations')}`],
    [gatt.getPrimaryService(OTHER_SERVICE), offline('getPrimaryService', 'Server', 'retrieve services')],
    [service.getCharacteristic(DATA), offline('getCharacteristic', 'Service', 'retrieve characteristics')],
    [data.getDescriptors(), offline('getDescriptors', 'Characteristic', 'retrieve descriptors')],
    [data.stopNotifications(), offline('stopNotifications', 'Characteristic', 'perform GATT operations')],
    [
      descriptor.writeValue(new Uint8Array(513)),
      offline('writeValue', 'Descriptor', 'perform GATT operations'),
    ],
  ]);

  await connect(device);
  const stale = (method, type, { uuid }, noun) =>
    `${refused('InvalidStateError', method, type)} ${type} with UUID ${uuid} is no longer valid. ` +
    `Remember to retrieve the ${noun} again after reconnecting.`;
  await expectOutcomes([
    [service.getCharacteristics(), stale('getCharacteristics', 'Service', service, 'service')],
    [data.readValue(), stale('readValue', 'Characteristic', data, 'characteristic')],
    [descriptor.readValue(), stale('readValue', 'Descriptor', descriptor, 'Descriptor')],
  ]);
});

test("a device's refusal becomes the specification's exception, with its code in the cause", async () => {
  let code;
  const refuse = () => Promise.reject(new AttError(code));
  const characteristics = [{ uuid: 0xaa02, onRead: refuse, onWrite: refuse }];
  const { service } = await startConnected({ devices: [gadget({ characteristics })] });
  const picky = await service.getCharacteristic(0xaa02);
  const FAILED = 'GATT operation failed for unknown reason.';
  const LENGTH = 'InvalidModificationError: GATT Error: invalid attribute length.';
  const UNKNOWN = 'NotSupportedError: GATT Error Unknown.';
  for (const [codes, onRead, onWrite = onRead] of [
    [[0x01], `InvalidStateError: ${FAILED}`],
    [[0x02, 0x03], 'NotSupportedError: GATT operation not permitted.'],
    [[0x04, 0x07, 0x09, 0x0a, 0x0e, 0x10, 0x11], `NotSupportedError: ${FAILED}`],
    [[0x06], 'NotSupportedError: GATT Error: Not supported.'],
    [[0x08], 'SecurityError: GATT operation not authorized.'],
    [[0x0b], `NotSupportedError: ${FAILED}`, LENGTH],
    [[0x0d], LENGTH],
    [[0x80, 0x9f], UNKNOWN, 'InvalidModificationError: GATT Error Unknown.'],
    [[0xa0, 0xfd], UNKNOWN],
  ]) {
    for (code of codes) {
      const calls = [picky.readValue(), picky.writeValueWithResponse(ONE)];
      expect(await Promise.all(calls.map(outcome)), `ATT ${code}`).toEqual([onRead, onWrite]);
      for (const call of calls) await expect(call).rejects.toMatchObject({ cause: { att: code } });
    }
  }
});

test('a value that needs more than its device can pair for is a SecurityError that says so', async () => {
  const characteristics = [{ uuid: 0xaa02, value: [1], security: 'authenticated' }];
  const { service } = await startConnected({ devices: [gadget({ characteristics })] });
  expect(await outcome((await service.getCharacteristic(0xaa02)).readValue())).toMatch(
    /^SecurityError: GATT Error: Not paired\. Pairing failed: the device demands more security/,
  );
});

test('a device that cannot be connected to, or stops answering, is a NetworkError', async () => {
  const { bluetooth, peripheral } = await start({
    radio: { deadlines: { transaction: 1000, connect: 1000 } },
  });
  const device = await bluetooth.requestDevice({ filters: [{ services: [SERVICE] }] });
  peripheral.failConnections(1000);
  expect(await outcome(device.gatt.connect())).toBe(
    'NetworkError: Connection Error: Connection attempt failed.',
  );
  peripheral.failConnections(0);
  const { data } = await connect(device);
  peripheral.unresponsive = true;
  expect(await outcome(data.readValue())).toMatch(/^NetworkError/);
});
