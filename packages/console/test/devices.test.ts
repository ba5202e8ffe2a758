import { expect, it } from 'vitest';
import { viewersOf } from '../src/devices/device.ts';
import { arrange, holdOrder, NONE, VIEW_FIELDS } from '../src/devices/view.ts';

const BATTERY = '0000180f-0000-1000-8000-00805f9b34fb';
const UART = '6e400001-b5a3-f393-e0a9-e50e24dcca9e';

const device = (address, rest = {}) => ({
  address,
  isOnAir: true,
  signal: [],
  signals: [],
  viewers: [],
  ...rest,
});
const DEVICES = [
  device('aa:01', { label: 'Attic', isOnAir: false, signal: [-20] }),
  device('aa:02', {
    name: 'Tag 10',
    signal: [-80],
    advertised: { services: [UART], serviceData: [], manufacturerData: [{ company: 0x0499 }] },
  }),
  device('aa:03', {
    signal: [-40],
    advertised: { services: [], serviceData: [{ service: BATTERY }], manufacturerData: [] },
  }),
  device('aa:04', { name: 'Tag 9', isOnAir: false, link: { tenant: 'gym' } }),
];

it.each([
  [{}, '4231'],
  [{ sort: '-name' }, '2431'],
  [{ sort: 'signal' }, '3241'],
  [{ sort: '-signal' }, '2341'],
  [{ sort: 'service' }, '3241'],
  [{ sort: 'constructor' }, '4231'],
  [{ signal: '-80' }, '23'],
  [{ signal: NONE }, '1'],
  [{ service: 'battery_service' }, '3'],
  [{ service: '180F' }, '3'],
  [{ service: 'uart' }, '2'],
  [{ service: UART }, '2'],
  [{ service: '805f' }, ''],
  [{ search: 'AA04' }, '4'],
  [{ search: 'ruuvi' }, '2'],
  [{ holder: NONE, search: 'tag' }, '2'],
])('the view %j lists devices %j', (asked, expected) => {
  const view = { ...Object.fromEntries(VIEW_FIELDS.map((field) => [field, ''])), ...asked };
  expect(
    arrange(DEVICES, view)
      .map(({ address }) => address.at(-1))
      .join(''),
  ).toBe(expected);
});

it('a held order keeps the rows that have gone, and adds new ones at the end', () => {
  const now = [device('c'), device('b', { label: 'New' })];
  expect(holdOrder([device('a'), device('b')], now, now)).toMatchObject([
    { address: 'a', isOnAir: false },
    { address: 'b', label: 'New' },
    { address: 'c' },
  ]);
});

it('a row that has gone keeps no label, bond, pin or holder', () => {
  const byRule = { tenant: 'acme', by: 'all' };
  const row = device('a', {
    label: 'Attic',
    bond: {},
    pinnedTo: 'hci0',
    link: { tenant: 'gym' },
    viewers: [byRule, { tenant: 'gym', by: 'holding' }],
  });
  expect(holdOrder([row], [], [])).toEqual([device('a', { isOnAir: false, viewers: [byRule] })]);
});

it('the holder sees a device, also where the gateway does not tell its advertisement', () => {
  const tenants = [{ name: 'gym', devices: [{ service: BATTERY }] }];
  expect(viewersOf(DEVICES[3], tenants)).toEqual([{ tenant: 'gym', by: 'holding' }]);
});
