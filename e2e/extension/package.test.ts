import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { unzipSync } from 'fflate';
import { expect, it } from 'vitest';

/** With its dependencies it is 86 MB, so npm fetches it when this runs and not on every install. */
const WEB_EXT = 'web-ext@10.9.0';
const ZIP = 'dist/web/gattway-extension.zip';

const read = (name) => readFileSync(`dist/extension/${name}`);
const manifest = JSON.parse(read('manifest.json'));

it('the zip holds dist/extension, and nothing of when it was built', () => {
  const zip = readFileSync(ZIP);
  const files = unzipSync(zip);
  expect(Object.keys(files)).toEqual(readdirSync('dist/extension').sort());
  for (const [name, bytes] of Object.entries(files)) expect(read(name).equals(bytes), name).toBe(true);
  expect(1980 + (zip.readUInt16LE(12) >> 9), 'the year of the first entry').toBe(2000);
});

it("it has the package's version, and the licences of what it bundles", () => {
  expect(manifest.version).toBe(JSON.parse(readFileSync('package.json')).version.replace(/-.*/, ''));
  expect(read('LICENSE.txt')).toEqual(readFileSync('LICENSE'));
  expect(String(read('LICENSES.txt'))).toMatch(/^valibot [\d.]+ \(MIT\)\n\nMIT License/m);
});

it('it asks for no more than running in secure pages, and shows them none of its files', () => {
  expect(manifest.permissions).toEqual(['scripting']);
  for (const { matches } of manifest.content_scripts) expect(matches).toEqual(manifest.host_permissions);
  expect(manifest).not.toHaveProperty('web_accessible_resources');
  expect(manifest).not.toHaveProperty('externally_connectable');
});

it('web-ext lint finds no error', { timeout: 300_000 }, async () => {
  const npx = ['--yes', '--prefer-offline', '--ignore-scripts', WEB_EXT];
  const lint = [
    'lint',
    '--no-config-discovery',
    '--output=json',
    `--source-dir=${resolve('dist/extension')}`,
  ];
  const options = { cwd: tmpdir(), env: { ...process.env, NO_UPDATE_NOTIFIER: '1' } };
  const { stdout, stderr } = await promisify(execFile)('npx', [...npx, ...lint], options).catch(
    (failed) => failed,
  );
  expect(stdout, stderr).toMatch(/^\{/);
  const { errors, warnings } = JSON.parse(stdout);
  expect(errors).toEqual([]);
  // One manifest names both Chromium's service worker and Firefox's script.
  expect(warnings.map(({ code }) => code)).toEqual(['BACKGROUND_SERVICE_WORKER_IGNORED']);
});
