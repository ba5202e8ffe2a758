import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { attach, createRig, gadget } from '../../packages/radio/test/contract/rig.ts';
import { collectStates, hexOf, u16 } from '../../packages/radio/test/support/helpers.ts';
import { onUserChannel } from './contracts.ts';

/** Nothing is asked of the controller, and nothing is given up, while the radio's thread is blocked. */
const UNHURRIED = {
  deadlines: { watchdog: 600_000, command: 600_000, transaction: 600_000, turn: 600_000, connect: 600_000 },
};

const counting = (length) => Array.from({ length }, (_, index) => u16(index));

/** A batch each 50 ms, so 400 a second unless it is larger. */
export async function notifySteadily(characteristic, values, batch = 20) {
  for (let index = 0; index < values.length; index += batch) {
    for (const value of values.slice(index, index + batch)) characteristic.notify(value);
    await sleep(50);
  }
}

/** What happens on `hciN` while JavaScript is busy, and the kernel alone takes the controller's packets. */
export function userChannelPauses(guest) {
  const { start, linked } = createRig(onUserChannel(guest));

  test('a pause of 3 s at 400 notifications a second loses none', async () => {
    const { link, characteristic, remote, of } = await linked(gadget(), UNHURRIED);
    await link.subscribe(characteristic);
    const sent = counting(1200);
    await guest.pauseDuring(() => notifySteadily(remote, sent));
    remote.notify([0xff]);
    await expect.poll(() => of('value').at(-1)?.[1]).toBe('ff');
    expect(of('value')).toHaveLength(sent.length + 1);
    expect(of('value').map(([, value]) => value)).toEqual([...sent.map(hexOf), 'ff']);
    expect(of('closed')).toEqual([]);
  });

  test('a pause that overflows the socket ends the link, and the radio comes back', async () => {
    const { radio, device, link, characteristic, handle, remote, of } = await linked(gadget(), UNHURRIED);
    await link.subscribe(characteristic);
    const states = collectStates(radio);
    const detail = new Promise((resolve) => radio.onStateChange(() => resolve(radio.status.detail)));
    const sent = counting(12_000);
    await guest.pauseDuring(() => notifySteadily(remote, sent, 500));
    await expect.poll(() => of('closed')).toHaveLength(1);
    expect(await detail).toMatch(/the kernel dropped \d+ packets/);
    const heard = of('value').map(([, value]) => value);
    expect(heard).toEqual(sent.slice(0, heard.length).map(hexOf));

    await expect.poll(() => states).toEqual(['absent', 'ready']);
    expect(hexOf(await (await attach(radio, device)).link.read(handle))).toBe(hexOf(remote.value));
  });

  /** The first device is linked and the second is awaited, so `swap` gives the second the first's handle. */
  async function awaitSuccessor() {
    const { radio, simulator, devices } = await start([gadget(), gadget()], UNHURRIED);
    const first = await attach(radio, devices[0]);
    await first.link.subscribe(first.characteristic);
    const successor = devices[1];
    successor.inRange = false;
    const attaching = attach(radio, successor);
    await expect.poll(() => simulator.connecting).toBe(true);
    // An attempt is made anew when it gives up part of the air, which must not fall into the pause.
    await sleep(3000);
    await expect.poll(() => simulator.connecting).toBe(true);
    async function swap() {
      const { handle } = first.device.link;
      first.device.dropLink();
      await expect.poll(() => simulator.linkCount).toBe(0);
      successor.inRange = true;
      await expect.poll(() => successor.link?.handle).toBe(handle);
    }
    return { first, swap, attaching };
  }

  test('a reused handle gets none of the writes that waited for a buffer', async () => {
    const { first, swap, attaching } = await awaitSuccessor();
    first.device.stalled = true;
    for (const value of counting(32))
      first.link.write(first.handle, Buffer.from(value), 'without-response').catch(() => {});
    await sleep(1000);
    await guest.pauseDuring(async () => {
      first.device.stalled = false;
      await expect.poll(() => first.remote.writes.length).toBeGreaterThan(0);
      // These stand between the news of free buffers and the news that the link has ended.
      await notifySteadily(first.remote, counting(200));
      await swap();
    });
    expect(first.remote.writes.length).toBeLessThan(32);
    expect((await attaching).remote.writes).toEqual([]);
  });

  test('a reused handle does not get a write that is made before the news is read', async () => {
    const { first, swap, attaching } = await awaitSuccessor();
    const write = ['useLink', first.link.key, 'write', first.handle, Buffer.of(1), 'without-response'];
    await expect(guest.pauseDuring(swap, write)).rejects.toMatchObject({ reason: 'Disconnected' });
    expect((await attaching).remote.writes).toEqual([]);
  });
}
