// npm run wpt -- PATH [--browser chromium|firefox] [--extension] [filter]
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { Command, Option } from 'commander';
import { ENGINES } from '../support/browsers.ts';
import { setup as installChromium } from '../support/chromium.ts';
import { EXPECTED_FAILURES, EXTENSION_FAILURES } from './expected-failures.ts';
import { launchWithoutTag, launchWithTag } from './providers.ts';
import { startRunner } from './runner.ts';
import { ScriptedRadio } from './scripted-radio.ts';

const NEEDED = ['bluetooth/resources', 'common/gc.js', 'interfaces', 'resources/testharness.js'];
const TEST_FILE = /\.(window\.js|html)$/;
const NOT_TESTS = /(^|\/)(resources|script-tests)\//;

function findCheckout(path) {
  // npm runs scripts from the project's root, and says where it was called.
  const given = resolve(process.env.INIT_CWD ?? '.', path);
  if (!existsSync(given)) throw new Error(`${given} does not exist.`);
  const checkout = basename(given) === 'bluetooth' ? dirname(given) : given;
  const missing = NEEDED.filter((part) => !existsSync(join(checkout, part)));
  if (missing.length > 0)
    throw new Error(
      `${checkout} is not a checkout of the web-platform-tests: it lacks ${missing.join(', ')}.`,
    );
  return checkout;
}

function findTests(checkout, filter) {
  const files = readdirSync(join(checkout, 'bluetooth'), { recursive: true })
    .map((file) => file.replaceAll(sep, '/'))
    .filter((file) => TEST_FILE.test(file) && !NOT_TESTS.test(file) && `bluetooth/${file}`.includes(filter));
  if (files.length === 0) throw new Error(`No test file has "${filter}" in its path.`);
  return files.sort();
}

/** Prints one file's result, and returns its verdict. */
function judge(file, failures, allExpected) {
  const expectations = allExpected.filter((expected) => file.endsWith(expected.file));
  const covers = (expected, failure) => expected.subtests.test(failure.name);
  const unexpected = failures.filter((failure) => !expectations.some((each) => covers(each, failure)));
  const verdict = unexpected.length > 0 ? 'FAIL' : failures.length > 0 ? 'EXPECTED' : 'PASS';
  console.log(`${verdict.padEnd(8)} ${file}`);
  for (const { name, message } of unexpected) console.log(`         ${name}: ${message}`);
  for (const expected of expectations) {
    const count = failures.filter((failure) => covers(expected, failure)).length;
    console.log(`         ${count} subtests: ${expected.reason}`);
  }
  return verdict;
}

async function runAll(runner, files, expected) {
  const counts = { PASS: 0, EXPECTED: 0, FAIL: 0, subtests: 0, failedSubtests: 0 };
  for (const file of files) {
    const { subtests, failures } = await runner.run(file);
    counts[judge(file, failures, expected)]++;
    counts.subtests += subtests;
    counts.failedSubtests += Math.min(failures.length, subtests);
  }
  return counts;
}

async function main(path, filter, { browser: engine, extension }) {
  const checkout = findCheckout(path);
  const files = findTests(checkout, filter);
  const missing = ENGINES[engine].missing();
  if (missing) throw new Error(`${missing}.`);
  if (engine === 'chromium') installChromium();

  const radio = new ScriptedRadio();
  const browser = await (extension ? launchWithoutTag(engine, radio) : launchWithTag(engine));
  let runner;
  try {
    runner = await startRunner(checkout, browser, radio);
    const expected = [...EXPECTED_FAILURES, ...(extension ? EXTENSION_FAILURES : [])];
    const { PASS, EXPECTED, FAIL, subtests, failedSubtests } = await runAll(runner, files, expected);
    console.log(
      `\n${engine} ${browser.version}: ${PASS} of ${files.length} files pass ` +
        `(${subtests - failedSubtests} of ${subtests} subtests). ${EXPECTED} failed as expected, ${FAIL} unexpectedly.`,
    );
    if (FAIL > 0) process.exitCode = 1;
  } finally {
    await browser.quit();
    await runner?.close();
  }
}

const program = new Command('npm run wpt --')
  .description("Runs the web-platform-tests' bluetooth/ folder against the built polyfill and the gateway.")
  .argument('<path>', 'a checkout of the web-platform-tests')
  .argument('[filter]', 'runs only the files with this in their path', '')
  .addOption(new Option('--browser <name>').choices(['chromium', 'firefox']).default('chromium'))
  .option('--extension', 'uses the built extension in place of the script tag')
  .showHelpAfterError()
  .action(main);

// Exiting runs the handlers that end the browser.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

await program.parseAsync().catch((error) => {
  console.error(`error: ${error.message}`);
  process.exitCode = 2;
});
