import { cp, mkdir, mkdtemp, readdir, readFile, realpath, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, inject, it } from 'vitest';
import { startProgram } from '../support/command.ts';
import { addDocumentedTest } from './playwright.ts';
import { attempt, CHECKOUT, run, USER_ENV } from './shell.ts';

const TSC = ['node', join(CHECKOUT, 'node_modules/typescript/bin/tsc')];
const STRICT = '--strict --skipLibCheck false --target es2022 --pretty false'.split(' ');
const NODE_NEXT = '--module nodenext --moduleResolution nodenext'.split(' ');
const BUNDLER = '--module esnext --moduleResolution bundler --noEmit'.split(' ');
const ALL_ENTRIES = ['read.ts', 'embed.ts', 'page.ts'];

const [repository, tarball] = [inject('repository'), inject('tarball')];

let scratch, fromTarball, fromGit;

/** A project whose only dependency is Gattway. Its programs are compiled, so its types are checked too. */
async function createConsumer(name, source) {
  const folder = join(scratch, name);
  await cp(new URL('consumer', import.meta.url), folder, { recursive: true });
  await writeFile(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  await run(folder, ['npm', 'install', source]);
  await run(folder, [...TSC, ...STRICT, ...NODE_NEXT, '--types', 'node', ...ALL_ENTRIES]);
  return folder;
}

async function expectDemoToWork(command, consumer) {
  const demo = startProgram([command, 'demo', '--port', '0'], { cwd: scratch, env: USER_ENV });
  const link = await demo.printed(/^(\S+#gattway=\S+)\n/m);
  expect(await (await fetch(link)).text()).toContain('gattway.js');
  const script = await fetch(new URL('/gattway.js', link));
  expect(script.headers.get('content-type')).toContain('javascript');
  expect(await script.text()).toContain('requestDevice');
  expect(await run(consumer, ['node', 'read.js', link])).toBe('Heart Rate Monitor 1');
  expect(await demo.stop()).toBe(0);
}

/** What the doctor says of the native module. */
async function examineModule(command) {
  const { stdout } = await attempt(scratch, [command, 'doctor', '--json', '--port=0', '--data-dir=data']);
  return JSON.parse(stdout).find(({ check }) => check === 'module');
}

beforeAll(async () => {
  scratch = await realpath(await mkdtemp(join(tmpdir(), 'gattway-install-')));
  const installing = [
    createConsumer('from-tarball', tarball),
    createConsumer('from-git', `git+${pathToFileURL(repository)}`),
  ];
  await Promise.allSettled(installing);
  [fromTarball, fromGit] = await Promise.all(installing);
});

afterAll(() => rm(scratch, { recursive: true, force: true }));

describe.each([
  ['a tarball packed in a fresh clone', () => fromTarball],
  ['Git', () => fromGit],
])('installed from %s', (_, consumer) => {
  const command = () => join(consumer(), 'node_modules/.bin/gattway');

  it('runs the demo', () => expectDemoToWork(command(), consumer()));

  it('embeds a gateway on a simulator', async () => {
    expect(await run(consumer(), ['node', 'embed.js', 'data'])).toBe('Embedded');
  });

  it.runIf(process.platform === 'linux')('has the module for real adapters', async () => {
    expect(await examineModule(command())).toMatchObject({ status: 'ok' });
  });
});

describe('the package', () => {
  it("has types under a bundler's resolution, and needs none of Node's in a page", async () => {
    await run(fromTarball, [...TSC, ...STRICT, ...BUNDLER, '--types', 'node', ...ALL_ENTRIES]);
    const files = await run(fromTarball, [...TSC, ...STRICT, ...BUNDLER, '--listFiles', 'page.ts']);
    expect(files).toContain('@types/web-bluetooth');
    expect(files).not.toContain('@types/node');
  });

  it('has types that refuse mistakes', async () => {
    const mistakes = [
      "(await import('gattway')).createBluetooth({ url: 1, token: '' });",
      "(await import('gattway/polyfill')).install({ url: '', token: '', mode: 'never' });",
      "(await (await import('gattway/server')).startHub()).admin.tenants.create({ name: 1 });",
      "(await import('gattway/simulator')).createSimulator({ devices: 1 });",
      "(await (await import('gattway/testing')).startTestGateway()).attach({});",
    ];
    await writeFile(join(fromTarball, 'mistakes.ts'), [...mistakes, 'export {};'].join('\n'));
    const { stdout } = await attempt(fromTarball, [...TSC, ...STRICT, ...BUNDLER, 'mistakes.ts']);
    expect(stdout.match(/^\S+\(\d+/gm)).toEqual(mistakes.map((_, index) => `mistakes.ts(${index + 1}`));
  });

  it("bundles for a browser, without Node's modules", async () => {
    const options = { bundle: true, platform: 'browser', format: 'esm', write: false, metafile: true };
    const { warnings, metafile } = await build({
      ...options,
      absWorkingDir: fromTarball,
      entryPoints: ['page.ts'],
    });
    expect(warnings).toEqual([]);
    expect(Object.values(metafile.outputs).flatMap(({ imports }) => imports)).toEqual([]);
  });

  it.each([
    ['a tarball', () => [tarball]],
    ['Git', () => ['--install-links', `git+${pathToFileURL(repository)}`]],
  ])('installs globally from %s on a machine without Python, make or a compiler', async (_, source) => {
    const [prefix, tools] = await Promise.all(
      ['global-', 'tools-'].map((name) => mkdtemp(join(scratch, name))),
    );
    for (const tool of ['node', 'npm', 'sh', 'git', 'basename', 'sed', 'uname']) {
      await symlink(await run(scratch, ['sh', '-c', `command -v ${tool}`]), join(tools, tool));
    }
    const install = ['npm', 'install', '--global', '--foreground-scripts', '--prefix', prefix, ...source()];
    const { code, stdout, stderr } = await attempt(scratch, install, { PATH: tools });
    expect(code, stderr).toBe(0);
    expect(stdout + stderr).not.toMatch(/gyp (info|ERR)/);
    const command = join(prefix, 'bin/gattway');
    await expectDemoToWork(command, fromTarball);
    if (process.platform === 'linux') expect(await examineModule(command)).toMatchObject({ status: 'ok' });
  });

  it('runs the demo when installed with --ignore-scripts', async () => {
    const prefix = join(scratch, 'no-scripts');
    await run(scratch, ['npm', 'install', '--prefix', prefix, '--ignore-scripts', tarball]);
    const command = join(prefix, 'node_modules/.bin/gattway');
    await expectDemoToWork(command, fromTarball);
    if (process.platform === 'linux') expect(await examineModule(command)).toMatchObject({ status: 'ok' });
  });

  it('passes the test of docs/testing.md under Playwright, twice in a row, and leaves no store', async () => {
    const [project, TMPDIR] = [join(scratch, 'playwright'), join(scratch, 'tmp')];
    await Promise.all([mkdir(project), mkdir(TMPDIR)]);
    await writeFile(join(project, 'package.json'), '{ "private": true }');
    const { devDependencies } = JSON.parse(await readFile(join(CHECKOUT, 'package.json'), 'utf8'));
    await run(project, [
      'npm',
      'install',
      tarball,
      `@playwright/test@${devDependencies['@playwright/test']}`,
    ]);
    const example = await addDocumentedTest(project);
    expect(example.trim().split('\n').length).toBeLessThanOrEqual(10);
    await run(project, [...TSC, ...STRICT, ...BUNDLER, '--types', 'node', 'common.spec.ts']);
    for (let round = 0; round < 2; round++) {
      expect(await run(project, ['npx', 'playwright', 'test'], { TMPDIR })).toContain('2 passed');
    }
    expect((await readdir(TMPDIR)).filter((name) => name.startsWith('gattway'))).toEqual([]);
  });

  it('names no registry in its lock file', async () => {
    const { packages } = JSON.parse(await readFile(join(repository, 'package-lock.json'), 'utf8'));
    expect(Object.values(packages).filter(({ resolved }) => resolved?.includes('://'))).toEqual([]);
  });
});

describe.runIf(process.platform === 'linux')('the systemd unit in the package', () => {
  it.each([
    ['gattway.service', []],
    ['gattway.service', ['bluez.conf', 'serial.conf', 'unprivileged.conf']],
    ['gattway-satellite.service', ['serial.conf']],
  ])('%s is sound with the overrides %j', async (unit, overrides) => {
    const shipped = join(fromTarball, 'node_modules/gattway/systemd');
    const folder = await mkdtemp(join(scratch, 'unit-'));
    await cp(join(shipped, unit), join(folder, unit));
    for (const name of overrides) await cp(join(shipped, name), join(folder, `${unit}.d`, name));
    const { code, stderr } = await attempt(folder, ['systemd-analyze', 'verify', `./${unit}`]);
    // A setting that it cannot parse is only remarked upon.
    expect(stderr).not.toContain(unit);
    expect(code).toBe(0);
  });
});
