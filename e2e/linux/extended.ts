import { expect, onTestFinished, test } from 'vitest';
import { collectAdvertisements, connect } from '../../packages/radio/test/support/helpers.ts';
import { openRemoteRadio } from './guest/remote-radio.ts';

const DEVICE = { address: 'c0:00:00:00:00:07', addressType: 'random' };
const ADAPTERS = ['hci0', 'hci1'];
/** Set 1 is connectable, and uses no legacy packets. */
const ADVERTISE = [
  [0x36, '01 0100 a00000 a00000 07 01 00 000000000000 00 7f 01 00 01 00 00'],
  [0x35, '01 0700000000c0'],
  [0x37, '01 03 01 0d 020106 0409457874 04ff3412 2a'],
  [0x39, '01 01 01 0000 00'],
];

/** btvirt is a controller that this project did not write. Its second one is made to advertise by hand. */
export function extendedAdvertising(guest) {
  const listAdapters = () => guest.run('sh', '-c', 'ls /sys/kernel/debug/bluetooth/*/features || true');

  async function startControllers() {
    const btvirt = guest.start('btvirt', `-l${ADAPTERS.length}`);
    onTestFinished(async () => {
      await btvirt.stop();
      await expect.poll(listAdapters).toBe('');
    });
    for (const name of ADAPTERS) await expect.poll(listAdapters).toContain(name);
    await guest.run('hciconfig', 'hci1', 'up');
    for (const [code, hex] of ADVERTISE) {
      const parameters = hex.replaceAll(' ', '').match(/../g);
      await guest.run('hcitool', '-i', 'hci1', 'cmd', '0x08', `0x${code.toString(16)}`, ...parameters);
    }
  }

  test.each([false, true])(
    'an extended advertiser is heard and connected (codedPhy %s)',
    async (codedPhy) => {
      await startControllers();
      // The peer has no ATT server, so the MTU exchange is not waited for long.
      const radio = await openRemoteRadio(guest, 'hci0', { codedPhy, deadlines: { mtu: 1000 } });
      onTestFinished(radio.close);
      const { heard } = collectAdvertisements(radio);
      const manufacturerData = [{ company: 0x1234, data: Uint8Array.of(42) }];
      await expect
        .poll(() => heard[0])
        .toMatchObject({ ...DEVICE, name: 'Ext', connectable: true, manufacturerData });

      const peerLinks = () => guest.run('hcitool', '-i', 'hci1', 'con');
      const { link } = await connect(radio, DEVICE);
      expect(await peerLinks()).toContain('LE');
      await link.disconnect();
      await expect.poll(peerLinks).not.toContain('LE');
    },
  );
}
