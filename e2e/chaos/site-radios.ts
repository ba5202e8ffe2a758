import { openAdmin } from '@gattway/server/admin';
import { onTestFinished } from 'vitest';
import { startRelay } from '../../fixtures/relay.ts';
import { memberOf, runSatellite } from '../../fixtures/satellite.ts';
import { until } from './faults.ts';

const HEARTBEAT_MS = 300;

/** One of a stack's radios, seen from both sides: its simulated controller, and the gateway's status of it. */
function radioOf(stack, name, controller) {
  return {
    name,
    controller,
    get status() {
      return memberOf(stack, name);
    },
  };
}

/** A satellite behind a relay that can fail. */
async function addSatellite(stack, admin, name, roundTripMs) {
  const controller = stack.simulator.addController();
  const relay = await startRelay(stack.url, { roundTripMs });
  onTestFinished(() => relay.close());
  let key, running;
  const satellite = Object.assign(radioOf(stack, name, controller), {
    relay,
    async start() {
      running = await runSatellite(stack, controller, {
        name,
        key,
        url: relay.url,
        heartbeatMs: HEARTBEAT_MS,
      });
    },
    stop: () => running.close(),
    revoke: () => admin.satellites.delete({ satellite: name }),
    /** Starts it with a new key. */
    async enrol() {
      await running?.close();
      ({ key } = await admin.satellites.add({ name }));
      await satellite.start();
    },
  });
  await satellite.enrol();
  return satellite;
}

/** Adds satellites to a stack, and resolves with all its radios when they are ready. */
export async function siteRadios(stack, satellites, random) {
  // As a command does, so that it outlasts a restart of the gateway.
  const { admin, close } = await openAdmin(stack.dataDir);
  onTestFinished(close);
  const radios = stack.radio.members.list().map(({ name }, i) => radioOf(stack, name, stack.controllers[i]));
  for (let i = 1; i <= satellites; i++) {
    radios.push(await addSatellite(stack, admin, `room-${i}`, random.pick([0, 5, 20])));
  }
  await until(() => radios.every(({ status }) => status?.state === 'ready'));
  return radios;
}
