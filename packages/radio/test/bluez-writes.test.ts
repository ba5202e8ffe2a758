import { canonicalUuid } from '@gattway/protocol';
import { expect, test } from 'vitest';
import { refusalIn } from '../src/bluez/attributes.ts';
import { BusError } from '../src/bluez/bus.ts';
import { Objects } from '../src/bluez/objects.ts';
import { Values } from '../src/bluez/values.ts';

const DEVICE = '/org/bluez/hci0/dev_00_11_22_33_44_55';
const NOT_AUTHORIZED = new BusError('org.bluez.Error.NotAuthorized', 'Operation Not Authorized');
const NOT_PERMITTED = new BusError('org.bluez.Error.NotPermitted', 'Write not permitted');
const BLUEZ = { reason: 'DeviceBusy', message: expect.stringContaining('ExportClaimedServices') };

// The kernel tests have BlueZ 5.66, which hides claimed services. So the replies of 5.80 are given here.
test.each([
  ['a claimed service', 0x1812, 'with-response', NOT_AUTHORIZED, BLUEZ],
  ['any service, without response,', 0xff00, 'without-response', NOT_AUTHORIZED, BLUEZ],
  ["a device's own service", 0xff00, 'with-response', NOT_AUTHORIZED, { reason: 'AttError', att: 0x08 }],
  ['a read-only claimed value', 0x1812, 'with-response', NOT_PERMITTED, { reason: 'AttError', att: 0x03 }],
])('a refused write to %s is blamed on who refused', async (_, service, mode, reply, expected) => {
  const objects = new Objects();
  const add = (path, kind, uuid) =>
    objects.add(DEVICE + path, [
      [`org.bluez.${kind}1`, [['UUID', [[{ type: 's' }], [canonicalUuid(uuid)]]]]],
    ]);
  add('/service0010', 'GattService', service);
  add('/service0010/char0011', 'GattCharacteristic', 0xff01);
  add('/service0010/char0011/desc0013', 'GattDescriptor', 0x2901);
  const values = new Values(objects, DEVICE, { call: () => Promise.reject(refusalIn(reply)) });
  values.index();
  for (const handle of [0x12, 0x13]) {
    await expect(values.write(handle, Uint8Array.of(1), mode, 23)).rejects.toMatchObject(expected);
  }
});
