// Devices with the flaws of real firmware. Each also has a Heart Rate service that must work.
import { Channel } from '@gattway/simulator';

export const ODD_SERVICE = 0xff00;
export const ODD_VALUE = 0xff01;
export const CHEST = 1;
export const LONG_VALUE = Uint8Array.from({ length: 600 }, (_, index) => (index * 7) % 251);
const Op = { error: 0x01, read: 0x0a, services: 0x10, write: 0x12 };
const isList = ([opcode]) => [0x05, 0x09, 0x11].includes(opcode);

const measurement = (extra = {}) => ({
  uuid: 0x2a37,
  onSubscribe(characteristic) {
    const timer = setInterval(() => characteristic.notify([0, 72]), 100);
    return () => clearInterval(timer);
  },
  ...extra,
});
const location = (extra = {}) => ({ uuid: 0x2a38, value: [CHEST], ...extra });
const named = (name) => ({ name, advertising: { services: [0x180d] } });

/** The odd attributes lie between Generic Attribute and Heart Rate, which begins at 0x16. */
function withTable(name, odd, flaws = {}, device = {}) {
  const attributes = [
    { handle: 0x01, service: 0x1801 },
    { handle: 0x02, characteristic: { uuid: 0x2a05, properties: ['indicate'] } },
    { handle: 0x04, uuid: 0x2902 },
    ...odd,
    { handle: 0x16, service: 0x180d },
    { handle: 0x17, characteristic: location() },
    { handle: 0x19, characteristic: measurement() },
    { handle: 0x1b, uuid: 0x2902 },
  ];
  return { ...named(name), table: { attributes, ...flaws }, ...device };
}

const oddService = (service = {}, value = [42]) => [
  { handle: 0x10, service: ODD_SERVICE, ...service },
  { handle: 0x11, characteristic: { uuid: ODD_VALUE, value } },
];

/** `begin` runs at each connection, and returns what sees that connection's PDUs. */
function intercepting(name, begin, extra = {}) {
  const stops = new WeakMap();
  return {
    ...named(name),
    services: [{ uuid: 0x180d, characteristics: [measurement(extra), location(extra)] }],
    onConnect: (device) => stops.set(device, device.intercept(begin(device))),
    onDisconnect: (device) => stops.get(device)?.(),
  };
}

/** Asks for security on connecting, and hears no SMP until `isAwake` says so. */
function slowToPair(name, isAwake) {
  const begin = (device) => {
    const connectedAt = performance.now();
    let isDiscovering = false;
    device.send(Channel.smp, [0x0b, 0x00]);
    return (channel, [opcode]) => {
      isDiscovering ||= channel === Channel.att && opcode === Op.services;
      return channel === Channel.smp && !isAwake({ isDiscovering, elapsed: performance.now() - connectedAt });
    };
  };
  return intercepting(name, begin, { security: 'encrypted' });
}

/** Declarations by flaw. Each name is short enough to be advertised whole. */
export const ODD_DEVICES = {
  valuesOutsideService: withTable('Values outside', [
    { handle: 0x10, service: ODD_SERVICE, end: 0x14 },
    { handle: 0x11, characteristic: { uuid: ODD_VALUE, value: [1] }, valueHandle: 0x16 },
    { handle: 0x13, characteristic: { uuid: 0xff02, value: [2] }, valueHandle: 0x18 },
  ]),
  refusedDescriptors: withTable('Refused search', [
    ...oddService(),
    { handle: 0x13, uuid: 0x2901, value: 'Label', refuseSearch: 0x0e },
  ]),
  overrunningService: withTable(
    'Overrun',
    oddService({ service: '6e400001-b5a3-f393-e0a9-e50e24dcca9e', end: 0xffff }),
  ),
  oddlyEndedLists: withTable('Odd endings', oddService(), { endOfSearch: 0x0e }),
  paddedLists: withTable('Padded lists', oddService(), { padding: Buffer.alloc(9) }),
  strayError: withTable('Stray error', oddService(), {
    amend: (response, [opcode]) =>
      opcode === Op.read ? [[Op.error, 0x08, 1, 0, 0x0a], response] : undefined,
  }),
  truncatedLists: withTable('Cut lists', oddService(), {
    amend: (response) => (isList(response) && response.length > 10 ? [response.subarray(0, -1)] : undefined),
  }),
  longValue: withTable('Long value', oddService({}, LONG_VALUE), {}, { mtu: 247 }),
  deafUntilDiscovery: slowToPair('Deaf at first', ({ isDiscovering }) => isDiscovering),
  deafFor100Ms: slowToPair('Deaf for 100 ms', ({ elapsed }) => elapsed >= 100),
  echoesServiceChanged: intercepting('Always changed', (device) => (channel, pdu) => {
    const changed = device.characteristic(0x2a05);
    if (channel !== Channel.att || pdu[0] !== Op.write || pdu.readUInt16LE(1) !== changed.handle + 1) return;
    setImmediate(() => void changed.indicate([0x01, 0x00, 0xff, 0xff]));
  }),
};
