import { canonicalUuid } from '@gattway/protocol';
import { Bus } from '../../../packages/radio/src/bluez/bus.ts';

const DEADLINE_MS = 60_000;
const objectsOf = (name) => ({
  '/app/service': ['GattService1', { UUID: ['s', canonicalUuid(0xff00)], Primary: ['b', true] }],
  '/app/service/value': [
    'GattCharacteristic1',
    {
      UUID: ['s', canonicalUuid(0xff01)],
      Service: ['o', '/app/service'],
      Flags: ['as', ['encrypt-authenticated-read']],
    },
  ],
  '/advertisement': [
    'LEAdvertisement1',
    { Type: ['s', 'peripheral'], LocalName: ['s', name], Discoverable: ['b', true] },
  ],
});

/** Makes one of bluetoothd's adapters a lock, whose one value demands a passkey that the lock displays. */
export function peripheralCalls(emit) {
  let bus, adapterPath;
  const call = (path, name, member, signature, ...body) =>
    bus.call(
      { destination: 'org.bluez', path, interface: `org.bluez.${name}`, member, signature, body },
      DEADLINE_MS,
    );

  function answer(message, objects, key) {
    const { member, path, body } = message;
    if (member === 'ReadValue') return bus.reply(message, 'ay', [42]);
    if (member === 'GetAll') return bus.reply(message, 'a{sv}', Object.entries(objects[path][1]));
    if (member === 'DisplayPasskey') emit(key, body[1]);
    if (member !== 'GetManagedObjects') return bus.reply(message);
    const managed = Object.entries(objects)
      .filter(([other]) => other.startsWith(`${path}/`))
      .map(([other, [name, properties]]) => [other, [[`org.bluez.${name}`, Object.entries(properties)]]]);
    bus.reply(message, 'a{oa{sa{sv}}}', managed);
  }

  return {
    /** The listener under `key` is given each passkey. */
    async startPeripheral(key, adapter, name) {
      bus = await Bus.connect();
      adapterPath = `/org/bluez/${adapter}`;
      bus.onCall = (message) => answer(message, objectsOf(name), key);
      const daemon = 'org.freedesktop.DBus';
      await bus.call(
        { destination: daemon, path: '/org/freedesktop/DBus', interface: daemon, member: 'Hello' },
        DEADLINE_MS,
      );
      await call('/org/bluez', 'AgentManager1', 'RegisterAgent', 'os', '/agent', 'DisplayOnly');
      await call('/org/bluez', 'AgentManager1', 'RequestDefaultAgent', 'o', '/agent');
      await call(adapterPath, 'GattManager1', 'RegisterApplication', 'oa{sv}', '/app', []);
    },
    advertise: () =>
      call(adapterPath, 'LEAdvertisingManager1', 'RegisterAdvertisement', 'oa{sv}', '/advertisement', []),
    stopAdvertising: () =>
      call(adapterPath, 'LEAdvertisingManager1', 'UnregisterAdvertisement', 'o', '/advertisement'),
    stopPeripheral: () => bus?.close('the test has ended'),
  };
}
