// Builds the workspaces into dist/, the one installable package.
import { chmod, cp, readFile, rm, writeFile } from 'node:fs/promises';
import { build } from 'esbuild';
import { buildExtension } from './build-extension.js';
import { writeLicenses } from './licenses.js';
import { ownGlobals } from './own-globals.js';

const manifest = JSON.parse(await readFile('package.json', 'utf8'));
const { dependencies, optionalDependencies, peerDependencies } = manifest;
const external = Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
const common = { bundle: true, target: 'es2022', logLevel: 'warning', metafile: true };

// Every server start needs these. As hundreds of files they would cost 400 ms and 18 MB more.
// They stay dependencies for their types and the client. Development dependencies are always inlined.
const INLINED = ['fastify', 'kysely', 'valibot', 'ws'];
// They can load these, which Gattway never has them do, or which are optional and native.
const NOT_INLINED = ['@fastify/*-compiler', 'light-my-request', 'bufferutil', 'utf-8-validate'];
const REQUIRE =
  "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);";

await rm('dist', { recursive: true, force: true });
const builds = await Promise.all([
  build({
    ...common,
    entryPoints: {
      cli: 'packages/cli/src/main.ts',
      server: 'packages/cli/src/embedding.ts',
      simulator: 'packages/simulator/src/index.ts',
      testing: 'packages/testing/src/index.ts',
      'testing-playwright': 'packages/testing/src/playwright.ts',
    },
    outdir: 'dist',
    platform: 'node',
    format: 'esm',
    splitting: true,
    external: [...external.filter((name) => !INLINED.includes(name)), ...NOT_INLINED],
    banner: { js: REQUIRE },
  }),
  // The store starts this thread from a file beside its own code.
  build({
    ...common,
    entryPoints: ['packages/accounts/src/store/sqlite-worker.cjs'],
    outfile: 'dist/sqlite-worker.cjs',
    platform: 'node',
    external,
  }),
  build({
    ...common,
    ...ownGlobals,
    entryPoints: { index: 'packages/polyfill/src/index.ts', polyfill: 'packages/polyfill/src/install.ts' },
    outdir: 'dist',
    platform: 'neutral',
    format: 'esm',
    splitting: true,
    external,
  }),
  build({
    ...common,
    ...ownGlobals,
    entryPoints: ['packages/polyfill/src/script.ts'],
    outfile: 'dist/web/gattway.js',
    format: 'iife',
    minify: true,
  }),
  build({
    ...common,
    ...ownGlobals,
    entryPoints: ['packages/testing/src/page/main.ts'],
    outfile: 'dist/testing-page.js',
    format: 'iife',
    minify: true,
  }),
  build({
    ...common,
    entryPoints: ['html', 'css', 'svg', 'entry.ts'].map((kind) => `packages/console/src/**/*.${kind}`),
    loader: { '.html': 'copy', '.svg': 'copy' },
    outbase: 'packages/console/src',
    outdir: 'dist/web',
    format: 'esm',
  }),
]);

// Installing either of these would compile a native socket that Gattway never loads.
// So the package carries the files that it does load.
const CARRIED = [
  {
    name: 'noble',
    from: 'node_modules/@abandonware/noble/lib/hci-socket',
    files: ['hci.js', 'hci-status.json'],
  },
  {
    name: 'ble-host',
    from: 'node_modules/ble-host/lib',
    files: [
      'internal/gatt.js',
      'internal/smp.js',
      'internal/utils.js',
      'att-errors.js',
      'hci-errors.js',
      'smp-errors.js',
    ],
  },
];
for (const { name, from, files } of CARRIED) {
  for (const file of files) await cp(`${from}/${file}`, `dist/${name}/${file}`);
  await writeFile(`dist/${name}/package.json`, '{ "type": "commonjs" }\n');
}

const bundled = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs));
await writeLicenses('dist/LICENSES.txt', [...bundled, ...CARRIED.map(({ from }) => from)]);
await buildExtension(common, manifest.version);
await chmod('dist/cli.js', 0o755);
