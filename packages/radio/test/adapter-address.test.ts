import { expect, test } from 'vitest';
import { checkRadioName, examineRadio, Machine } from '../src/doctor/index.ts';

const [PI, DONGLE, NONE] = ['b8:27:eb:00:00:01', '00:1a:7d:da:71:13', '00:00:00:00:00:00'];

async function examine(source, addresses) {
  const machine = Object.assign(new Machine(import.meta.dirname), {
    has: (path) => path === '/sys/class/bluetooth',
    adapters: () => addresses.map((address, index) => ({ name: `hci${index}`, address })),
  });
  return (await examineRadio(source, machine, false)).find(({ check }) => check === 'adapter');
}

test.each(['hci:', 'hci:0', `hci:${PI}:02`, `hci:${PI.replace('b', 'g')}`, `hci:${NONE}`])(
  '%s is refused with the right form',
  (source) => expect(() => checkRadioName(source)).toThrow(/is not a radio.*hci:B8:27/),
);

test.each(['hci', 'bluez'])('%s: takes an address in either case', (kind) => {
  for (const address of [PI, PI.toUpperCase()])
    expect(() => checkRadioName(`${kind}:${address}`)).not.toThrow();
});

test.runIf(process.platform === 'linux').each([
  [[PI, DONGLE], 'ok', `${DONGLE} is present, as hci1.`],
  [[PI, NONE], 'fail', `only hci0 (${PI}), hci1 (no address).`],
  [[], 'fail', 'nor any other'],
  [[DONGLE, PI, DONGLE], 'fail', 'hci0 and hci2 have the same address'],
])('the doctor looks for an address among %j', async (addresses, status, text) => {
  const finding = await examine(`hci:${DONGLE.toUpperCase()}`, addresses);
  expect(finding).toMatchObject({ status, message: expect.stringContaining(text) });
});
