import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Machine } from '../src/doctor/machine.ts';
import { examineMainConf } from '../src/doctor/main-conf.ts';

const GOOD = '[General]\nControllerMode = le\n[LE]\nConnectionSupervisionTimeout = 400\n';
const STOCK =
  '[General]\n\n# Possible values: "dual", "le"\n#ControllerMode = dual\n[LE]\n#ConnectionLatency=\n';

/** Each check's finding, as one line. */
async function examine(text) {
  const root = await mkdtemp(join(tmpdir(), 'gattway-radio-'));
  onTestFinished(() => rm(root, { recursive: true }));
  await mkdir(join(root, 'etc/bluetooth'), { recursive: true });
  if (text !== undefined) await writeFile(join(root, 'etc/bluetooth/main.conf'), text);
  const findings = examineMainConf(new Machine(root));
  return Object.fromEntries(findings.map((it) => [it.check, `${it.status}: ${it.message} ${it.fix ?? ''}`]));
}

test('the file as it is shipped gets both settings named, with their groups', async () => {
  const found = await examine(STOCK);
  expect(found['main.conf']).toMatch(/^ok/);
  expect(found.bearer).toMatch(/^warn.*ControllerMode = le under \[General\]/);
  expect(found.links).toMatch(/^warn.* 420 ms.*ConnectionSupervisionTimeout = 400 under \[LE\]/);
  expect(found.services).toMatch(/ExportClaimedServices is read-only/);
});

test('without the file, the settings are named and nothing is claimed', async () => {
  expect(await examine()).toEqual({
    'main.conf': expect.stringMatching(/^skip.*ControllerMode.*ConnectionSupervisionTimeout/),
  });
});

test.each([
  ['as advised', GOOD],
  ['without spaces or a last newline', GOOD.replaceAll(' ', '').trim()],
  ['on Windows', GOOD.replaceAll('\n', '\r\n')],
  ['indented', GOOD.replaceAll('\n', '\n\t ').replace('[LE]', '[LE] ')],
  ['below the shipped text, with the groups repeated', STOCK + GOOD],
  ['after earlier values', `[General]\nControllerMode=bredr\n[LE]\nConnectionSupervisionTimeout=x\n${GOOD}`],
  ['in hexadecimal', GOOD.replace('400', '0x0190')],
  ['in octal', GOOD.replace('400', '0620')],
])('settings written %s count', async (_, text) => {
  const found = await examine(text);
  expect(Object.values(found).filter((line) => !line.startsWith('ok'))).toEqual([]);
  expect(found.links).toMatch(/4000 ms.* 30 to 50 ms/);
});

test.each([
  ['at the end of the file', `${STOCK}ControllerMode = le`, /line 7, since .* under \[General\]/],
  ['under a misspelt group', '[general]\nControllerMode = le', /line 2, since .* under \[General\]/],
  ['in lower case', '[General]\ncontrollermode = le', /line 2, where ControllerMode must be spelt/],
  ['in capitals', '[General]\nControllerMode = LE', /"LE" is no value/],
  ['in quotes', '[General]\nControllerMode = "le"', /is no value/],
  ['before a comment', '[General]\nControllerMode = le # for the Pi', /is no value/],
  ['before a space', '[General]\nControllerMode = le ', /"le " is no value/],
  ['before any group', `ControllerMode = le\n${GOOD}`, /ignores all .* line 1\./],
  ['beside a line that is no setting', `${GOOD}; a note`, /ignores all .* line 5\./],
  ['after a byte order mark', `\ufeff${GOOD}`, /ignores all .* line 1\./],
])('ControllerMode written %s is ignored, and the doctor says why', async (_, text, cause) => {
  const found = await examine(text);
  expect(found['main.conf']).toMatch(cause);
  expect(found.bearer).toMatch(/^warn: ControllerMode is dual/);
});

test.each(['4000', '4s', '9', '-400', '400.0', '0409', ''])(
  'a time-out of "%s" is ignored',
  async (value) => {
    const found = await examine(GOOD.replace('400', value));
    expect(found['main.conf']).toMatch(/^warn.*line 4, .* no value of ConnectionSupervisionTimeout/);
    expect(found.links).toMatch(/^warn.* 420 ms/);
  },
);

test.each([
  ['no Low Energy', GOOD.replace('= le', '= bredr'), 'bearer', /^fail.*Low Energy off/],
  ['a maximum below the default minimum', `${GOOD}MaxConnectionInterval=12`, 'links', /^fail.*30 ms.*15 ms/],
  ['a latency that outlasts the time-out', `${GOOD}ConnectionLatency=39`, 'links', /^fail.*latency of 39/],
])('%s is a failure', async (_, text, check, finding) => {
  expect((await examine(text))[check]).toMatch(finding);
});

test('any file gets all findings, with no control character in them', () => {
  const pieces = fc.constantFrom(...GOOD.split(/(?=[\n=])/), '\n', '\r', '\x1b[2J', '[', ']', '=', '#', '0x');
  const property = fc.property(fc.array(fc.oneof(pieces, fc.string())), (parts) => {
    const findings = examineMainConf({ readExactly: () => `[General]\n${parts.join('')}` });
    expect(findings).toHaveLength(4);
    expect(findings.map(({ message }) => message).join()).not.toMatch(/\p{Cc}|NaN/u);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
