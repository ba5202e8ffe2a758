import { Machine } from '@gattway/radio/doctor';
import { defaultDataDir } from '@gattway/accounts/data-directory';
import type { DoctorFlags } from '../flags.ts';
import { print, printJson } from '../output.ts';
import { examineCertificate } from './certificate.ts';
import { examineClock } from './clock.ts';
import { examineDataDir } from './data-directory.ts';
import { examineHub } from './hub.ts';
import { examinePort, examineRunningGateway } from './port.ts';
import { examineRadios, type RadioFinding } from './radios.ts';
import { examineSatellite } from './satellite.ts';
import { examineSite } from './site.ts';
import { examineTunnel } from './tunnel.ts';

export async function doctor(flags: DoctorFlags): Promise<void> {
  const findings = await examine(flags, new Machine());
  if (flags.json) printJson(findings);
  else printFindings(findings);
  if (findings.some(({ status }) => status === 'fail')) process.exitCode = 1;
}

/** Finds what would stop a gateway or a satellite with these flags. It changes nothing. */
export async function examine(flags: DoctorFlags, machine: Machine): Promise<RadioFinding[]> {
  if (flags.satellite !== undefined) return examineSatellite(flags.satellite, flags, machine);
  if (flags.satelliteKeyFile ?? flags.satelliteCa ?? flags.satelliteAllowInsecure)
    throw new Error('Give --satellite too, with the address of the gateway.');
  const { radio, dataDir = defaultDataDir() } = flags;
  const { finding: port, running } = await examinePort(flags);
  const hub = await examineHub(flags);
  return [
    ...(await examineRadios(radio, machine, running?.radio === 'ready')),
    port,
    ...(running
      ? [examineRunningGateway(running, radio.includes('none')), ...(await examineSite(dataDir))]
      : []),
    ...(await examineCertificate(flags)),
    ...examineTunnel(flags),
    await examineDataDir(dataDir),
    examineClock(machine, hub.skewMs),
    ...hub.findings,
  ];
}

function printFindings(findings: RadioFinding[]): void {
  const width = Math.max(...findings.map(({ check }) => check.length));
  const line = (status: string, check: string, text: string): void =>
    print(`${status.padEnd(4)}  ${check.padEnd(width)}  ${text}`);
  for (const finding of findings) {
    const { status, check, message, radio = '' } = finding;
    line(status, check, message.includes(radio) ? message : `${radio}: ${message}`);
    if ('fix' in finding) line('', '', `Fix: ${finding.fix}`);
  }
}
