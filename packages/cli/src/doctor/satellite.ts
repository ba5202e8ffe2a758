import { Check, type Finding, type Machine } from '@gattway/radio/doctor';
import { probeGateway } from '@gattway/satellite';
import type { DoctorFlags } from '../flags.ts';
import { satelliteRadio } from '../radio-names.ts';
import { SATELLITE } from '../service-layout.ts';
import { readSatelliteOptions } from '../uplink-options.ts';
import { examineClock } from './clock.ts';
import { examinePeer, type PeerFindings } from './peer.ts';
import { examineRadios } from './radios.ts';

/** Finds what would stop `gattway satellite run`. One that is running keeps its radio and its place. */
export async function examineSatellite(
  url: string,
  flags: DoctorFlags,
  machine: Machine,
): Promise<Finding[]> {
  const isRunning = machine.list('/run/systemd/units').includes(`invocation:${SATELLITE.name}.service`);
  const gateway = await examineGateway(url, flags);
  return [
    ...(await examineOwnRadio(flags.radio, machine, isRunning)),
    ...(machine.has(SATELLITE.unitFile) ? [examineService(isRunning)] : []),
    examineClock(machine, gateway.skewMs, Date.now(), 'gateway'),
    ...gateway.findings,
  ];
}

async function examineOwnRadio(given: string[], machine: Machine, isRunning: boolean): Promise<Finding[]> {
  try {
    return await examineRadios([satelliteRadio(given)], machine, isRunning);
  } catch (error) {
    return [new Check('adapter').failWith(error)];
  }
}

function examineService(isRunning: boolean): Finding {
  const check = new Check('service');
  if (isRunning) return check.ok(`${SATELLITE.name} is started.`);
  return check.fail(`${SATELLITE.name} is not running.`, `See \`journalctl -u ${SATELLITE.name}\`.`);
}

async function examineGateway(url: string, flags: DoctorFlags): Promise<PeerFindings> {
  try {
    return await examinePeer({
      noun: 'gateway',
      flag: '--satellite',
      url,
      probe: probeGateway(await readSatelliteOptions(url, flags)),
      command: 'gattway serve',
      keyFix: 'On the gateway, get a key with `gattway satellite add NAME`.',
      describeKey: (name) => `knows the key as "${name}".`,
    });
  } catch (error) {
    return { findings: [new Check('gateway').failWith(error)] };
  }
}
