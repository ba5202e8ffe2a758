import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { defaultDataDir, storePath } from '@gattway/accounts/data-directory';
import { DEFAULT_HOST, DEFAULT_PORT } from '@gattway/server/listening';
import { askGateway } from '../doctor/port.ts';
import { print, remark } from '../output.ts';
import type { Settings } from './env-file.ts';
import { CONFIG_DIR, DATA_DIR, GATEWAY, SATELLITE, type Service } from '../service-layout.ts';
import { planInstall, planUninstall } from './plan.ts';
import { ownProgram, runAsService, serviceSettings } from './run-as.ts';
import { describeStep, runCommand, takeStep, type Step } from './steps.ts';

const START_DEADLINE_MS = 180_000;
const JOIN_DEADLINE_MS = 15_000;
const POLL_MS = 1000;

export async function install(given: Settings, isDryRun: boolean): Promise<void> {
  if (!isDryRun) checkMachine();
  const program = ownProgram();
  const templates = join(program[1], '../../systemd');
  const { service, steps, settings } = await planInstall({ root: '/', templates, program }, given);
  if (isDryRun) return show(steps);
  await (service === SATELLITE ? installSatellite(steps, settings) : installGateway(steps, settings));
}

async function installSatellite(steps: Step[], settings: Settings): Promise<void> {
  await take(steps);
  print('');
  const [node, script] = ownProgram();
  // The doctor reads the satellite's settings by itself.
  const doctor = spawnSync(node, [script, 'doctor'], { env: { PATH: process.env.PATH }, stdio: 'inherit' });
  print('');
  if (doctor.status !== 0 || !(await awaitJoin())) throw await failure(SATELLITE, 'joined');
  print(`The satellite has joined ${settings.GATTWAY_SATELLITE}, and starts at every boot.`);
  if (existsSync(GATEWAY.unitFile)) {
    remark("This machine's gateway is stopped, with its store kept. `--unset satellite` brings it back.");
  }
}

async function installGateway(steps: Step[], settings: Settings): Promise<void> {
  const host = settings.GATTWAY_HOST ?? DEFAULT_HOST;
  const port = Number(settings.GATTWAY_PORT ?? DEFAULT_PORT);
  // Its answers would pass for the service's.
  if (!(await isRunning(GATEWAY)) && (await askGateway(host, port)))
    throw new Error(`Another gateway is running on port ${port}. Stop it, and run this again.`);
  await take(steps);
  const hasStarted = await awaitStart(host, port);
  print('');
  process.exitCode = await runAsService('doctor', ['doctor'], {
    PATH: process.env.PATH,
    ...serviceSettings(),
  });
  print('');
  if (!hasStarted) throw await failure(GATEWAY, 'started');
  print(`The service listens on ${host}:${port}, and starts at every boot.`);
  print('`sudo gattway …` now acts on its store. To sign in, run: sudo gattway console link');
  const ownStore = storePath(defaultDataDir());
  if (existsSync(ownStore))
    remark(`The service does not use ${ownStore}. \`backup\` and \`restore\` move a store.`);
}

export async function uninstall(isDryRun: boolean): Promise<void> {
  const steps = planUninstall('/');
  if (steps.length === 0) return remark('The service is not installed.');
  if (isDryRun) return show(steps);
  checkMachine();
  await take(steps);
  print(`The service is removed. Its settings in ${CONFIG_DIR} are kept.`);
  if (existsSync(DATA_DIR)) print(`So are its store in ${DATA_DIR} and its user.`);
  if (existsSync(SATELLITE.settingsFile))
    print("The satellite's key works until `gattway satellite delete` on its gateway.");
}

function checkMachine(): void {
  if (!existsSync('/run/systemd/system'))
    throw new Error('This machine does not run systemd. Have its own manager run `gattway serve`.');
  if (process.getuid?.() !== 0) throw new Error('Only root may change services. Run this with sudo.');
}

function show(steps: Step[]): void {
  steps.flatMap(describeStep).forEach(print);
  remark('This was a dry run. Nothing was changed.');
}

async function take(steps: Step[]): Promise<void> {
  for (const step of steps) {
    describeStep(step).forEach(print);
    await takeStep(step);
  }
}

async function failure({ name }: Service, goal: string): Promise<Error> {
  const log = await runCommand('journalctl', `--unit=${name}`, '--lines=8', '--output=cat').catch(String);
  return new Error(
    `The service is installed, but has not ${goal}. It keeps trying. Its log ends:\n${log.trim()}`,
  );
}

async function property({ name }: Service, key: string): Promise<string> {
  return (await runCommand('systemctl', 'show', '--value', `--property=${key}`, name)).trim();
}

async function isRunning(service: Service): Promise<boolean> {
  return (await property(service, 'SubState')) === 'running';
}

/** A satellite has no port to ask, so this reads what it has printed since it was started. */
async function awaitJoin(): Promise<boolean> {
  const deadline = performance.now() + START_DEADLINE_MS;
  while (performance.now() < deadline && (await isRunning(SATELLITE))) {
    const run = `_SYSTEMD_INVOCATION_ID=${await property(SATELLITE, 'InvocationID')}`;
    if (/^Joined /m.test(await runCommand('journalctl', run, '--lines=100', '--output=cat'))) return true;
    await sleep(POLL_MS);
  }
  return false;
}

/** Waits until the gateway answers, and a little for its hub, so that the doctor sees it as it will stay. */
async function awaitStart(host: string, port: number): Promise<boolean> {
  let deadline = performance.now() + START_DEADLINE_MS;
  let hasAnswered = false;
  while (performance.now() < deadline) {
    await sleep(POLL_MS);
    if (!(await isRunning(GATEWAY))) return false;
    const health = await askGateway(host, port);
    if (!health) continue;
    if (health.uplink !== false) return true;
    hasAnswered = true;
    deadline = Math.min(deadline, performance.now() + JOIN_DEADLINE_MS);
  }
  return hasAnswered;
}
