import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'vitest';
import { ALL_FAULTS, during, recovery, until } from './faults.ts';

const someSignal = (random) => -40 - random.below(55);

/** None of these may end a GATT connection. */
export const HARMLESS_FAULTS = {
  'signals changed': {
    weight: 3,
    target: 'device',
    strike(device, { random, radios }) {
      for (const { controller } of radios) controller.setSignal(device, someSignal(random));
    },
  },
  "satellite's socket stalled": {
    weight: 1,
    target: 'satellite',
    strike: ({ relay }, { random }) =>
      during(
        () => pause(random.below(300)),
        (on) => (on ? relay.stall() : relay.flow()),
      ),
  },
};

/** Ways to lose a radio. `begin` takes it away, and returns what brings it back, unless it comes back by itself. */
export const RADIO_LOSSES = {
  'satellite stopped': {
    target: 'satellite',
    async begin(satellite) {
      await satellite.stop();
      return () => satellite.start();
    },
  },
  'satellite died without a word': {
    target: 'satellite',
    async begin(satellite) {
      satellite.relay.blackHole();
      await satellite.stop();
      return () => satellite.start();
    },
  },
  "satellite's socket cut": { target: 'satellite', begin: ({ relay }) => void relay.cut() },
  // Only the satellite itself can free its devices now.
  "satellite's network gone": {
    target: 'satellite',
    begin({ relay }) {
      relay.blackHole();
      relay.refusing = true;
      return () => (relay.refusing = false);
    },
  },
  "satellite's key revoked": {
    target: 'satellite',
    async begin(satellite) {
      await satellite.revoke();
      return () => satellite.enrol();
    },
  },
  'controller unplugged': {
    target: 'radio',
    begin({ controller }) {
      controller.unplug();
      return () => controller.plugIn();
    },
  },
  'controller silent': {
    target: 'radio',
    begin({ controller }) {
      controller.silent = true;
      return () => (controller.silent = false);
    },
  },
  'controller error': { target: 'radio', begin: ({ controller }) => controller.hardwareError() },
  'controller reset': { target: 'radio', begin: ({ controller }) => controller.resetController() },
};

/** Keeps a radio away until it has let go of every device, and `meanwhile` is over. */
async function loseRadio(radio, begin, meanwhile) {
  const held = radio.controller.linkedDevices.map((device) => ({ device, link: device.link }));
  const end = await begin(radio);
  const stillHeld = () => held.filter(({ device, link }) => link && device.link === link);
  await expect.poll(() => stillHeld().map(({ device }) => device.name), { timeout: 30_000 }).toEqual([]);
  await meanwhile();
  await end?.();
  await until(() => radio.status?.state === 'ready');
}

/**
 * Loses a radio that has links, while nothing else goes wrong. Its users lose one connection each, and work on
 * while it is away. The others keep theirs.
 */
export async function loseAlone(name, radio, { stack, users, radios, random, tally }) {
  const { simulator } = stack;
  if (radio.controller.linkCount === 0) {
    const device = random.pick(simulator.devices);
    for (const each of radios) each.controller.setSignal(device, each === radio ? -40 : null);
    device.dropLink();
    await until(() => radio.controller.linkCount > 0);
    for (const { controller } of radios) controller.resetSignal(device);
    await recovery(users);
  }
  const held = radio.controller.linkedDevices.map((device) => device.name);
  const expected = users.map((user) => user.disconnections + Number(held.includes(user.deviceName)));
  tally[`${name}, alone`] = (tally[`${name}, alone`] ?? 0) + 1;
  await loseRadio(radio, RADIO_LOSSES[name].begin, async () => {
    expect(stack.radio.status.state).toBe('ready');
    await recovery(users);
  });
  await recovery(users);
  const disconnections = users.map((user) => user.disconnections);
  expect(disconnections, `${name}: ${radio.name}, which held ${held}`).toEqual(expected);
}

/** Leaves the radio that holds the device, for all the others. */
async function walk(device, { random, radios }, hurry = () => {}) {
  const { link } = device;
  const left =
    radios.find(({ controller }) => controller.linkedDevices.includes(device)) ?? random.pick(radios);
  for (const radio of radios) radio.controller.setSignal(device, radio === left ? null : someSignal(random));
  hurry();
  await until(() => !link || device.link !== link);
}

const lossesAmongOthers = Object.entries(RADIO_LOSSES).map(([name, { target, begin }]) => [
  name,
  {
    weight: 3,
    target,
    strike: (radio, { random }) => loseRadio(radio, begin, () => pause(random.below(300))),
  },
]);

export const SITE_FAULTS = {
  'device walked away': { weight: 8, target: 'device', strike: walk },
  // The same, without the wait for a supervision timeout.
  'device ran away': {
    weight: 24,
    target: 'device',
    strike: (device, run) => walk(device, run, () => device.dropLink()),
  },
  ...Object.fromEntries(lossesAmongOthers),
  ...HARMLESS_FAULTS,
  ...Object.fromEntries(
    [
      'socket cut',
      'link lost',
      'link lost, and again at once (0x3E)',
      'device gone',
      'gateway restarted',
    ].map((name) => [name, ALL_FAULTS[name]]),
  ),
};
