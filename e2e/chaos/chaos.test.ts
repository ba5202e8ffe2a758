import { expect, it } from 'vitest';
import { ALL_FAULTS, LOST_PACKETS, NETWORK_FAULTS, inflict } from './faults.ts';
import { Ledger } from './ledger.ts';
import { seededRandom } from './random.ts';
import { AIR, counterDevices, DEADLINES, finish, IS_SOAK, SEED, startUsers, timersAtRest } from './run.ts';
import { STORE_FAULTS } from './store-faults.ts';
import { watchTimers } from './timers.ts';
import { startStack } from '../../fixtures/stack.ts';

const SIZE = IS_SOAK
  ? {
      devices: 6,
      users: 18,
      networkFaults: 300,
      lostPackets: 30,
      storeFaults: 30,
      faults: 1000,
      timeout: 3_600_000,
    }
  : { devices: 3, users: 6, networkFaults: 15, lostPackets: 3, storeFaults: 3, faults: 25, timeout: 180_000 };
const FAULTS = SIZE.networkFaults + SIZE.lostPackets + SIZE.storeFaults + SIZE.faults;

it(`loses, repeats and reorders nothing through ${FAULTS} random faults (seed ${SEED})`, SIZE, async () => {
  const [ledger, random, liveTimers] = [new Ledger(), seededRandom(SEED), watchTimers()];
  const stack = await startStack({
    devices: counterDevices(SIZE.devices, ledger),
    graceMs: 6000,
    simulator: { air: AIR },
    radio: { deadlines: DEADLINES },
  });
  const restingTimers = await timersAtRest(liveTimers);
  const users = await startUsers(SIZE.users, { stack, ledger, random });
  const run = { stack, users, ledger, random, tally: {} };

  await inflict(NETWORK_FAULTS, SIZE.networkFaults, run);
  await inflict(LOST_PACKETS, SIZE.lostPackets, run);
  await inflict(STORE_FAULTS, SIZE.storeFaults, run);
  expect(ledger.violations).toEqual([]);
  expect(ledger.totals.disconnections).toBe(0);
  expect(ledger.totals.resumes).toBeGreaterThan(SIZE.networkFaults / 2);

  for (const user of users) user.restless = true;
  await inflict(ALL_FAULTS, SIZE.faults, run);
  await finish(run);
  await expect.poll(liveTimers, { timeout: 30_000 }).toEqual(restingTimers);
  if (IS_SOAK) console.log({ seed: SEED, faults: run.tally, ...ledger.totals });
});
