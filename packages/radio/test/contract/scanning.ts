import { canonicalUuid } from '@gattway/protocol';
import { expect, test } from 'vitest';
import { collectAdvertisements, connect } from '../support/helpers.ts';
import { gadget } from './rig.ts';

export function scanningContract({ start }) {
  test('an advertisement comes whole, merged with its scan response', async () => {
    const manufacturerData = [
      { company: 0x004c, data: Uint8Array.of(1, 2) },
      { company: 0x1019, data: Uint8Array.of(3) },
    ];
    const advertising = { manufacturerData, services: [0x12345678], appearance: 0x0341, rssi: -71 };
    const { radio, devices } = await start([{ name: 'A name that needs room', advertising }]);
    const { heard } = collectAdvertisements(radio);
    await expect
      .poll(() => heard[0])
      .toEqual({
        address: devices[0].address,
        addressType: 'random',
        name: 'A name that needs room',
        manufacturerData,
        serviceData: [],
        services: [canonicalUuid(0x12345678)],
        appearance: 0x0341,
        rssi: -71,
        connectable: true,
      });
  });

  test('malformed advertising data costs only the broken field', async () => {
    const raw = { data: [2, 0x09, 0x41, 30, 0xff, 1] };
    const { radio } = await start([{ advertising: { raw } }]);
    const { heard } = collectAdvertisements(radio);
    await expect.poll(() => heard[0]).toMatchObject({ name: 'A', manufacturerData: [] });
  });

  test('a beacon is reported as not connectable', async () => {
    const { radio } = await start([{ name: 'Beacon', advertising: { connectable: false } }]);
    const { heard } = collectAdvertisements(radio);
    await expect.poll(() => heard[0]).toMatchObject({ name: 'Beacon', connectable: false });
  });

  test('the scan lasts as long as anyone listens', async () => {
    const { radio, simulator } = await start([gadget()]);
    const [first, second] = [collectAdvertisements(radio), collectAdvertisements(radio)];
    await expect.poll(() => first.heard.length).toBeGreaterThan(0);
    first.stop();
    first.stop();
    const count = first.heard.length;
    await expect.poll(() => second.heard.length).toBeGreaterThan(count + 2);
    expect(first.heard).toHaveLength(count);
    second.stop();
    await expect.poll(() => simulator.scanning).toBe(false);
  });

  test('the scan goes on after two connects during it', async () => {
    const { radio, devices } = await start([gadget(), gadget(), gadget()]);
    const { heard } = collectAdvertisements(radio);
    await expect.poll(() => heard.length).toBeGreaterThan(0);
    await Promise.all([connect(radio, devices[0]), connect(radio, devices[1])]);
    heard.length = 0;
    await expect.poll(() => heard.some(({ address }) => address === devices[2].address)).toBe(true);
  });
}
