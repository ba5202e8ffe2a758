import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { defaultDataDir, storePath } from '@gattway/accounts/data-directory';
import { DEFAULT_HOST, DEFAULT_PORT } from '@gattway/server/listening';
import { askGateway } from '../doctor/port.ts';
import { print, remark } from '../output.ts';
import type { Settings } from './env-file.ts';
import { CONFIG_DIR, DATA_DIR, SERVICE } from '../service-layout.ts';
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
  const { steps, settings } = await planInstall({ root: '/', templates, program }, given);
  if (isDryRun) return show(steps);

  const host = settings.GATTWAY_HOST ?? DEFAULT_HOST;
  const port = Number(settings.GATTWAY_PORT ?? DEFAULT_PORT);
  // Its answers would pass for the service's.
  if (!(await isRunning()) && (await askGateway(host, port)))
    throw new Error(`Another gateway is running on port ${port}. Stop it, and run this again.`);
  await take(steps);
  const hasStarted = await awaitStart(host, port);
  print('');
  process.exitCode = await runAsService('doctor', ['doctor'], {
    PATH: process.env.PATH,
    ...serviceSettings(),
  });
  print('');
  if (!hasStarted) {
    const log = await runCommand('journalctl', `--unit=${SERVICE}`, '--lines=8', '--output=cat').catch(
      String,
    );
    throw new Error(
      `The service is installed, but has not started. It keeps trying. Its log ends:\n${log.trim()}`,
    );
  }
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
  print(
    `The service is removed. Its store in ${DATA_DIR}, its settings in ${CONFIG_DIR} and its user are kept.`,
  );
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

async function isRunning(): Promise<boolean> {
  return (
    (await runCommand('systemctl', 'show', '--property=SubState', SERVICE)).trim() === 'SubState=running'
  );
}

/** Waits until the gateway answers, and a little for its hub, so that the doctor sees it as it will stay. */
async function awaitStart(host: string, port: number): Promise<boolean> {
  let deadline = performance.now() + START_DEADLINE_MS;
  let hasAnswered = false;
  while (performance.now() < deadline) {
    await sleep(POLL_MS);
    if (!(await isRunning())) return false;
    const health = await askGateway(host, port);
    if (!health) continue;
    if (health.uplink !== false) return true;
    hasAnswered = true;
    deadline = Math.min(deadline, performance.now() + JOIN_DEADLINE_MS);
  }
  return hasAnswered;
}
