import { Channel } from '@gattway/simulator';
import { expect, test } from 'vitest';
import { attach, gadget, SERVICE, VALUE } from '../../packages/radio/test/contract/rig.ts';
import { collectAdvertisements, hexOf, pattern } from '../../packages/radio/test/support/helpers.ts';
import { callBluez } from './guest/bluetoothd.ts';

const READ_BY_TYPE = 0x08;
const CHARACTERISTIC = 0x2803;
const address = 'c0:00:00:00:00:21';

/** Each version has the same services at the same handles, with the characteristics the other way round. */
function firmware(version, { hasHash = true } = {}) {
  const characteristics = [
    { uuid: VALUE, value: [version], properties: ['read', 'notify'] },
    { uuid: 0xff02, value: [0xee], properties: ['read', 'notify'] },
  ];
  const hash = { uuid: hasHash ? 0x2b2a : 0xff11, value: Buffer.alloc(16, version) };
  const services = [
    { uuid: 0xff10, characteristics: [hash] },
    { uuid: SERVICE, characteristics: version === 1 ? characteristics : characteristics.reverse() },
  ];
  return gadget({}, { address, services, advertising: { interval: 20, services: [0xfe00 + version] } });
}

export function bluezSpeed(guest, { start, linked }) {
  const objects = () => callBluez(guest, '/', 'org.freedesktop.DBus.ObjectManager.GetManagedObjects');
  const isAcquired = async () => /"WriteAcquired"\s+variant\s+boolean true/.test(await objects());

  async function visit(radio, device) {
    let searches = 0;
    device.intercept((channel, frame) => {
      if (channel === Channel.att && frame[0] === READ_BY_TYPE && frame.readUInt16LE(5) === CHARACTERISTIC)
        searches++;
    });
    const { link, handle } = await attach(radio, device);
    const value = hexOf(await link.read(handle));
    await link.disconnect();
    return { value, searches };
  }

  test('a run of commands takes a socket, and keeps its order among other writes', async () => {
    const { link, handle, remote } = await linked();
    const sent = [];
    const write = (value, mode = 'without-response') => (
      sent.push(hexOf(value)),
      link.write(handle, value, mode)
    );
    const run = () => Promise.all(Array.from({ length: 80 }, (_, index) => write(pattern(index + 1))));
    await run();
    expect([hexOf(await link.read(handle)), await isAcquired()]).toEqual([sent.at(-1), true]);
    await Promise.all([run(), write(pattern(0)), run(), write(pattern(3), 'with-response')]);
    expect(await isAcquired()).toBe(false);
    await run();
    await link.disconnect();
    expect(remote.writes.map(hexOf)).toEqual(sent);
  });

  test('a table with a hash is kept, but not past new firmware or into a scan', async () => {
    const { simulator, radio, devices } = await start([firmware(1)]);
    expect((await visit(radio, devices[0])).searches).toBeGreaterThan(0);
    expect(await objects()).toContain('GattCharacteristic1');
    expect(await visit(radio, devices[0])).toEqual({ value: '01', searches: 0 });
    simulator.remove(devices[0]);
    expect((await visit(radio, simulator.add(firmware(2)))).value).toBe('02');
    const { heard } = collectAdvertisements(radio);
    await expect.poll(() => heard[0]?.services.map((uuid) => parseInt(uuid, 16))).toEqual([0xfe02]);
  });

  test('a table without a hash is not kept', async () => {
    const { radio, devices } = await start([firmware(1, { hasHash: false })]);
    await visit(radio, devices[0]);
    expect(await objects()).not.toContain('GattCharacteristic1');
  });
}
