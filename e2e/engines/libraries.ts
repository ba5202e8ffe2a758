/* global BluetoothTerminal, SecureDfu, events, faults, terminal */
import { dfuInitPacket, hm10, secureDfuTarget } from '@gattway/simulator';
import { expect, it } from 'vitest';
import { scriptFile, startScene } from './scene.ts';

/** `start` makes the scene, where that is not the usual one. */
export function testLibraries(tab, start = startScene) {
  async function openWith(library, device) {
    const { site, tag, peripheral } = await start({ devices: [device] });
    const routes = { '/library.js': scriptFile(new URL(`../../node_modules/${library}`, import.meta.url)) };
    await tab.goto(await site(`${tag()}<script src="/library.js"></script>`, { routes }));
    return peripheral;
  }

  it('bluetooth-terminal exchanges long lines with an HM-10, and reconnects by itself', async () => {
    const peripheral = await openWith('bluetooth-terminal/src/BluetoothTerminal.js', hm10());
    await tab.onClick(() => {
      window.terminal = new BluetoothTerminal();
      terminal.receive = (line) => events.push(line);
      terminal.setOnConnected(() => events.push('up'));
      terminal.setOnDisconnected(() => events.push('down'));
      return terminal.connect();
    });
    await tab.choose('HMSoft');

    const [first, second] = [
      'A line that takes three packets of twenty bytes',
      'And another, on the second link',
    ];
    await tab.run((line) => terminal.send(line), first);
    await tab.poll(() => events).toEqual(['up', first]);
    peripheral.dropLink();
    await tab.poll(() => events).toEqual(['up', first, 'down', 'up']);
    await tab.run((line) => terminal.send(line), second);
    await tab.poll(() => events).toEqual(['up', first, 'down', 'up', second]);
  });

  it('web-bluetooth-dfu uploads firmware, and the target accepts its CRC', async () => {
    // More than one of the target's objects, and no whole number of packets.
    const firmware = Buffer.from(Array.from({ length: 5003 }, (_, index) => (index * 7) % 251));
    const images = [];
    const target = secureDfuTarget({ onImage: (image) => images.push(image) });
    await openWith('web-bluetooth-dfu/dist/secure-dfu.js', target);
    await tab.onClick(
      async (init, image) => {
        function crc32(bytes) {
          let crc = -1;
          for (const byte of bytes) {
            crc ^= byte;
            for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
          }
          return ~crc;
        }
        const dfu = new SecureDfu(crc32);
        const device = await dfu.requestDevice(false);
        return (await dfu.update(device, Uint8Array.from(init).buffer, Uint8Array.from(image).buffer)).name;
      },
      [...dfuInitPacket(firmware)],
      [...firmware],
    );
    expect(await tab.choose('DfuTarg')).toBe('DfuTarg');
    expect(images).toEqual([firmware]);
    expect(await tab.run(() => faults)).toEqual([]);
  });
}
