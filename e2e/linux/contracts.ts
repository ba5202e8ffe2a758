import { expect, onTestFinished, test } from 'vitest';
import { radioContract } from '../../packages/radio/test/contract/index.ts';
import { createRig, gadget } from '../../packages/radio/test/contract/rig.ts';
import { collectAdvertisements, connect, QUICK } from '../../packages/radio/test/support/helpers.ts';
import { bluezSpeed } from './bluez-speed.ts';
import { awaitAdapter } from './guest/bluetoothd.ts';
import { openRemoteRadio } from './guest/remote-radio.ts';

/** The least that an emulated machine can be sure to meet, whatever a test asks for. */
const FLOORS = { command: 4000, connect: 3000, transaction: 5000, watchdog: 500, turn: 500, reopen: 50 };

function patient({ deadlines: wanted, ...options }) {
  const deadlines = { ...QUICK, connect: 30_000, mtu: 20_000, rescan: 500, ...wanted };
  for (const [name, floor] of Object.entries(FLOORS)) {
    if (name in deadlines) deadlines[name] = Math.max(deadlines[name], floor);
  }
  return { ...options, deadlines };
}

const BLUEZ_DIFFERENCES = {
  'a flood of strangers': 'the kernel drops what bluetoothd has no room for',
  'reported as not connectable': 'BlueZ does not say',
  "the controller's own limit": 'the kernel keeps trying, until the deadline',
  "the controller's status": 'BlueZ does not pass it on',
  'goes during discovery': 'bluetoothd discovers once, while connecting',
  'a stuck device': "the kernel lets one link take all of the controller's buffers",
  'resets without a word': 'nothing watches the controller',
  'a reset that nobody noticed': 'nothing watches the controller',
  'goes silent': 'nothing watches the controller',
};

export function onUserChannel(guest) {
  return async (simulator, options) => {
    const adapter = await guest.plug(simulator);
    onTestFinished(adapter.unplug);
    const radio = await openRemoteRadio(guest, adapter.name, patient(options));
    onTestFinished(radio.close);
    return radio;
  };
}

export function userChannelContract(guest) {
  radioContract(onUserChannel(guest), {});
}

export function bluezContract(guest) {
  async function openOn(simulator, options) {
    const adapter = await guest.plug(simulator);
    // Unplugged first, since bluetoothd takes seconds to end a link in good order.
    const clearAway = async () => {
      await adapter.unplug();
      await guest.run('sh', '-c', 'rm -rf /var/lib/bluetooth/*');
    };
    const opening = awaitAdapter(guest, adapter.name).then(() =>
      openRemoteRadio(guest, `bluez:${adapter.name}`, patient(options)),
    );
    onTestFinished(async () => {
      await clearAway();
      await (await opening).close();
    });
    return opening;
  }
  radioContract(openOn, BLUEZ_DIFFERENCES);
  bluezSpeed(guest, createRig(openOn));

  test('ControllerMode is named when a device that was heard does not connect, if its address is public', async () => {
    const definitions = ['public', 'random'].map((addressType) => gadget({}, { addressType }));
    const { radio, devices } = await createRig(openOn).start(definitions, { deadlines: { connect: 5000 } });
    const { heard } = collectAdvertisements(radio);
    await expect.poll(() => new Set(heard.map(({ address }) => address)).size).toBe(2);
    for (const device of devices) device.inRange = false;
    await expect(connect(radio, devices[0])).rejects.toThrow('ControllerMode = le');
    await expect(connect(radio, devices[1])).rejects.toThrow('off or out of range');
  });
}
