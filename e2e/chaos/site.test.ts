import { expect, it } from 'vitest';
import { startStack } from '../../fixtures/stack.ts';
import { inflict, recovery } from './faults.ts';
import { Ledger } from './ledger.ts';
import { seededRandom } from './random.ts';
import { AIR, counterDevices, DEADLINES, finish, IS_SOAK, SEED, startUsers, timersAtRest } from './run.ts';
import { HARMLESS_FAULTS, loseAlone, RADIO_LOSSES, SITE_FAULTS } from './site-faults.ts';
import { siteRadios } from './site-radios.ts';
import { watchTimers } from './timers.ts';

const SIZE = IS_SOAK
  ? { local: 2, satellites: 3, users: 16, harmless: 100, rounds: 6, faults: 400, timeout: 3_600_000 }
  : { local: 1, satellites: 2, users: 6, harmless: 6, rounds: 1, faults: 20, timeout: 180_000 };
const MAX_LINKS = 2;
// With one radio away the devices need every slot, so one that leaked would leave a device without.
const DEVICES = (SIZE.local + SIZE.satellites - 1) * MAX_LINKS;

it(`a site loses nothing while devices move and radios die (seed ${SEED})`, SIZE, async () => {
  const [ledger, random, liveTimers] = [new Ledger(), seededRandom(SEED), watchTimers()];
  const stack = await startStack({
    devices: counterDevices(DEVICES, ledger),
    graceMs: 6000,
    simulator: { air: AIR },
    radios: SIZE.local,
    radio: { deadlines: DEADLINES, maxLinks: MAX_LINKS },
  });
  await stack.admin.tenants.update({ tenant: 'acme', quotas: { links: DEVICES } });
  const radios = await siteRadios(stack, SIZE.satellites, random);
  const restingTimers = await timersAtRest(liveTimers);
  const users = await startUsers(SIZE.users, { stack, ledger, random });
  const run = { stack, users, radios, ledger, random, tally: {} };

  /** The gateway's idea of who holds each device is what the controllers have. */
  function checkHolders() {
    const { devices } = stack.simulator;
    const holderOf = (device) => radios.find(({ controller }) => controller.linkedDevices.includes(device));
    const claimed = devices.map(({ address }) => stack.radio.members.holder(address));
    expect(claimed).toEqual(devices.map((device) => holderOf(device).name));
    expect(radios.map(({ status }) => status.links)).toEqual(radios.map((each) => each.controller.linkCount));
  }

  await inflict(HARMLESS_FAULTS, SIZE.harmless, run);
  expect(ledger.totals.disconnections).toBe(0);

  for (let round = 0; round < SIZE.rounds; round++) {
    for (const [name, { target }] of Object.entries(RADIO_LOSSES)) {
      await loseAlone(name, random.pick(radios.filter(({ relay }) => relay || target === 'radio')), run);
      checkHolders();
    }
  }
  expect(ledger.violations).toEqual([]);

  for (const user of users) user.restless = true;
  await inflict(SITE_FAULTS, SIZE.faults, run);
  await recovery(users);
  await finish(run);
  await expect
    .poll(() => radios.map(({ status }) => status), { timeout: 30_000 })
    .toMatchObject(radios.map(() => ({ state: 'ready', links: 0, maxLinks: MAX_LINKS })));
  expect(stack.radio.status.maxLinks).toBe(radios.length * MAX_LINKS);
  await expect.poll(liveTimers, { timeout: 30_000 }).toEqual(restingTimers);
  if (IS_SOAK) console.log({ seed: SEED, faults: run.tally, ...ledger.totals });
});
