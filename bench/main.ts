// npm run bench -- [SECTION...] [--short] [--profile DIR]. Markdown goes to stdout, progress to stderr.
import { cpus, loadavg, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { Report } from './report.ts';
import { Rig } from './rig.ts';
import { connect } from './sections/connect.ts';
import { dfu } from './sections/dfu.ts';
import { discovery } from './sections/discovery.ts';
import { extension } from './sections/extension.ts';
import { fairness } from './sections/fairness.ts';
import { rest, script } from './sections/footprint.ts';
import { hub } from './sections/hub.ts';
import { notifications } from './sections/notifications.ts';
import { reads } from './sections/reads.ts';
import { satellites } from './sections/satellites.ts';
import { fanout, idle } from './sections/sessions.ts';
import { throughput } from './sections/throughput.ts';
import { writes } from './sections/writes.ts';

/** A section is `async (rig, report)`. What it starts through the rig is stopped when it ends. */
const SECTIONS = {
  discovery,
  connect,
  throughput,
  dfu,
  writes,
  reads,
  notifications,
  extension,
  fanout,
  idle,
  fairness,
  rest,
  script,
  hub,
  satellites,
};

const { values, positionals } = parseArgs({
  options: { profile: { type: 'string' }, short: { type: 'boolean' } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) {
  console.error(`There is no section "${unknown}". Choose from: ${Object.keys(SECTIONS).join(', ')}.`);
  process.exit(2);
}

const report = new Report();
const loadBefore = loadavg()[0];
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
  const rig = new Rig({ profileDirectory: values.profile, short: values.short });
  const interrupt = () => rig.close().finally(() => process.exit(130));
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  const startedAt = performance.now();
  console.error(`Measuring ${name}…`);
  try {
    await SECTIONS[name](rig, report);
  } catch (error) {
    console.error(error);
    report.target(`The section "${name}" runs`, error.message.split('\n')[0], false);
    process.exitCode = 1;
  } finally {
    await rig.close();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
  console.error(`… ${Math.round((performance.now() - startedAt) / 1000)} s`);
}

report.printHeadlines();
report.printTargets();
if (values.short) report.note('This was a short run, whose figures and verdicts mean nothing.');
report.note(
  `Measured in ${Math.round(performance.now() / 1000)} s on ${cpus().length} cores of ${cpus()[0].model} with ` +
    `${Math.round(totalmem() / 2 ** 30)} GiB, ${process.platform} ${process.arch}, Node ${process.versions.node}. ` +
    `The load average was ${loadBefore.toFixed(1)} before the run and ${loadavg()[0].toFixed(1)} after it.`,
);
