import { describe, expect, test } from 'vitest';
import { ABSENT, attach } from '../contract/rig.ts';
import { collectStates, connect, hexOf } from '../support/helpers.ts';
import { startSite } from './site.ts';

/** With long turns, no reading ages and no radio takes over, however loaded the machine is. */
const STEADY = { deadlines: { turn: 60_000 } };
const reasonOf = (attempt) => attempt.then(() => 'connected').catch(({ reason }) => reason);

describe('the choice of a radio', () => {
  test('is the one with the best signal, and the link stays there', async () => {
    const { radio, devices, scanAll, holder, place } = await startSite(
      [
        [-80, -50],
        [-50, -80],
      ],
      STEADY,
    );
    const { heard } = await scanAll();
    const { link, handle, events } = await attach(radio, devices[0]);
    place(devices[0], [-30, -90]);
    heard.length = 0;
    await expect.poll(() => heard.length).toBeGreaterThan(2);
    await connect(radio, devices[1]);
    expect([devices.map(holder), hexOf(await link.read(handle)), events]).toEqual([['b', 'a'], '2a', []]);
    await link.disconnect();
    expect(holder(devices[0])).toBeUndefined();
  });

  test('is made after listening, when no scan has run', async () => {
    const { radio, device, holder, controllers } = await startSite([[-80, -50]], {
      deadlines: { turn: 1000 },
    });
    await connect(radio, device);
    expect(holder(device)).toBe('b');
    await expect.poll(() => controllers.map(({ scanning }) => scanning)).toEqual([false, false]);
  });

  test('does not go by what one radio heard while another was not listening', async () => {
    const { radio, devices, holder, place, controllers, scanAll } = await startSite(
      [
        [-50, null],
        [null, null],
      ],
      { deadlines: { turn: 5000 } },
    );
    const [first, second] = devices;
    (await scanAll()).stop();
    place(first, [null, null]);
    const attempt = connect(radio, first);
    await expect.poll(() => controllers[0].connecting).toBe(true);
    place(second, [-40, -90]);
    await expect.poll(() => radio.members.signals(second.address)).not.toEqual([]);
    place(first, [-50, null]);
    await attempt;
    await connect(radio, second);
    expect(holder(second)).toBe('a');
  });

  test.each([
    ['a little', -54, 'b'],
    ['much', -70, 'a'],
  ])('with an attempt under way, and another radio %s weaker', async (_title, other, expected) => {
    const { radio, device, scanAll, holder } = await startSite([[-50, other]], STEADY);
    await scanAll();
    radio.members.setPins(new Map([[ABSENT.address, 'a']]));
    void reasonOf(connect(radio, ABSENT));
    await expect.poll(() => radio.members.list()[0].links).toBe(1);
    await connect(radio, device);
    expect(holder(device)).toBe(expected);
  });

  test.each([
    ['a little', -56, 'b'],
    ['much', -70, 'a'],
  ])('with a last free slot, and another radio %s weaker', async (_title, other, expected) => {
    const { radio, devices, scanAll, holder } = await startSite(
      [
        [-50, null],
        [-50, other],
      ],
      { ...STEADY, maxLinks: 2 },
    );
    await scanAll();
    for (const device of devices) await connect(radio, device);
    expect(devices.map(holder)).toEqual(['a', expected]);
  });

  test('passes over a radio that has just failed with the device, but not with another', async () => {
    const { radio, devices, scanAll, holder } = await startSite(
      [
        [-50, -58],
        [-50, -58],
      ],
      STEADY,
    );
    await scanAll();
    devices[0].dropLink({ after: 0 });
    const { link } = await connect(radio, devices[0]);
    expect(holder(devices[0])).toBe('b');
    await link.disconnect();
    for (const device of devices) await connect(radio, device);
    expect(devices.map(holder)).toEqual(['b', 'a']);
  });
});

describe('within one connect()', () => {
  test('the next radio takes over from a controller that is full', async () => {
    const { radio, devices, scanAll, holder } = await startSite(
      [
        [-40, -80],
        [-40, -80],
      ],
      { ...STEADY, controller: { maxLinks: 1 } },
    );
    await scanAll();
    for (const device of devices) await connect(radio, device);
    expect(devices.map(holder)).toEqual(['a', 'b']);
  });

  test('the next radio takes over from one that is lost', async () => {
    const { radio, device, scanAll, holder, controllers, place } = await startSite([[-40, -80]], STEADY);
    await scanAll();
    place(device, [null, -80]);
    const attempt = connect(radio, device);
    await expect.poll(() => controllers[0].connecting).toBe(true);
    controllers[0].unplug();
    await attempt;
    expect(holder(device)).toBe('b');
  });

  test('a radio that hangs while it calls one device holds up no other', async () => {
    const { radio, devices, scanAll, holder, controllers, place } = await startSite(
      [
        [-40, -80],
        [-80, -40],
      ],
      { deadlines: { turn: 60_000, command: 60_000, watchdog: 60_000 } },
    );
    const { heard } = await scanAll();
    place(devices[0], [null, -80]);
    const attempt = connect(radio, devices[0]);
    await expect.poll(() => controllers[0].connecting).toBe(true);
    controllers[0].silent = true;

    const { link, handle } = await attach(radio, devices[1]);
    expect(hexOf(await link.read(handle))).toBe('2a');
    await link.disconnect();
    heard.length = 0;
    await expect.poll(() => heard.map(({ address }) => address)).toContain(devices[1].address);
    controllers[0].unplug();
    await attempt;
    expect(holder(devices[0])).toBe('b');
  });

  test('a device that has walked away is found, though its signals say otherwise', async () => {
    const { radio, device, scanAll, holder, place, controllers } = await startSite([[-40, -45, null]]);
    (await scanAll()).stop();
    place(device, [null, null, -85]);
    await connect(radio, device);
    expect([holder(device), controllers.map(({ linkCount }) => linkCount)]).toEqual(['c', [0, 0, 1]]);
  });

  test('a device that nobody hears is awaited by one radio at a time, and connected where it appears', async () => {
    const { radio, device, holder, place, controllers } = await startSite([[null, null, null]]);
    const attempt = connect(radio, device);
    const calling = () => controllers.filter(({ connecting }) => connecting);
    await expect.poll(() => calling().length).toBe(1);
    const [first] = calling();
    await expect.poll(() => calling().length === 1 && calling()[0] !== first).toBe(true);
    expect(radio.status.links).toBe(1);
    place(device, [-70, null, null]);
    await attempt;
    expect([holder(device), calling()]).toEqual(['a', []]);
  });

  test('the deadline is one for all radios, and leaves them idle', async () => {
    const { radio, device, controllers } = await startSite([[null, null]], {
      deadlines: { connect: 250, turn: 20 },
    });
    expect(await reasonOf(connect(radio, device))).toBe('ConnectFailed');
    expect(radio.status.links).toBe(0);
    await expect
      .poll(() => controllers.some(({ scanning, connecting }) => scanning || connecting))
      .toBe(false);
  });

  test('a device that only a full radio hears gets NoFreeSlot, long before the deadline', async () => {
    const options = { maxLinks: 1, deadlines: { connect: 600_000 } };
    const { radio, devices } = await startSite(
      [
        [-50, null],
        [-50, null],
      ],
      options,
    );
    await connect(radio, devices[0]);
    expect(await reasonOf(connect(radio, devices[1]))).toBe('NoFreeSlot');
  });

  test("a failure that is not the radio's is not repeated through another", async () => {
    const { radio } = await startSite([[-50, -50]]);
    expect(await reasonOf(connect(radio, { address: 'nonsense' }))).toBe('InvalidParams');
  });
});

test('slots add up, and attempts that have no radio yet count', async () => {
  const { radio, devices } = await startSite(Array(5).fill([-40, -70]), {
    maxLinks: 2,
    deadlines: { turn: 2000 },
  });
  const attempts = devices.map((device) => reasonOf(connect(radio, device)));
  expect(radio.status.links).toBe(4);
  expect(await Promise.all(attempts)).toEqual([...Array(4).fill('connected'), 'NoFreeSlot']);
  expect(radio.status).toEqual({ state: 'ready', links: 4, maxLinks: 4 });
});

test('a second connect() waits for the first link to end, on whichever radio', async () => {
  const { radio, device, controllers, scanAll, holder } = await startSite([[-40, -70]], STEADY);
  await scanAll();
  const { link } = await connect(radio, device);
  radio.members.setPins(new Map([[device.address, 'b']]));
  const second = connect(radio, device);
  await link.discover();
  expect([holder(device), controllers[1].connecting]).toEqual(['a', false]);
  await link.disconnect();
  await second;
  expect(holder(device)).toBe('b');
});

test('a pinned device connects through its radio or not at all', async () => {
  const { radio, device, holder, controllers } = await startSite([[-40, -90]]);
  const pin = (name) => radio.members.setPins(new Map(name && [[device.address, name]]));
  pin('b');
  const { link } = await connect(radio, device);
  expect(holder(device)).toBe('b');
  await link.disconnect();

  controllers[1].unplug();
  await expect.poll(() => radio.members.list()[1].state).toBe('absent');
  expect(await reasonOf(connect(radio, device))).toBe('RadioUnavailable');
  pin('no such radio');
  expect(await reasonOf(connect(radio, device))).toBe('RadioUnavailable');
  pin(undefined);
  await connect(radio, device);
  expect(holder(device)).toBe('a');
});

test('a pinned device that only another radio hears is not connected', async () => {
  const { radio, device } = await startSite([[-40, null]], { deadlines: { connect: 400 } });
  radio.members.setPins(new Map([[device.address, 'b']]));
  expect(await reasonOf(connect(radio, device))).toBe('ConnectFailed');
});

test("a radio's loss ends only its own links, and the last one's makes the whole absent", async () => {
  const { radio, devices, controllers } = await startSite([
    [-50, null],
    [null, -50],
  ]);
  const states = collectStates(radio);
  const [onA, onB] = await Promise.all(devices.map((device) => attach(radio, device)));
  controllers[0].unplug();
  await expect.poll(() => radio.status).toEqual({ state: 'ready', links: 1, maxLinks: 8 });
  expect([onA.of('closed').length, hexOf(await onB.link.read(onB.handle)), states]).toEqual([1, '2a', []]);
  expect(radio.members.signals(devices[0].address)).toEqual([]);

  controllers[1].unplug();
  await expect.poll(() => states).toEqual(['absent']);
  expect(radio.status.detail).toMatch(/^a: .+ b: .+/);
  expect(await reasonOf(connect(radio, devices[0]))).toBe('RadioUnavailable');
  controllers[0].plugIn();
  await expect.poll(() => states).toEqual(['absent', 'ready']);
});
