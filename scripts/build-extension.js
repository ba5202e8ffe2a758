// Builds packages/extension into dist/extension, and zips that for the console to offer.
import { copyFile, mkdir, readFile, readdir, writeFile } from 'node:fs/promises';
import { build } from 'esbuild';
import { zipSync } from 'fflate';
import { writeLicenses } from './licenses.js';
import { ownGlobals } from './own-globals.js';

const SOURCE = 'packages/extension';
const OUT = 'dist/extension';

/** `NAME/main.ts` and `NAME.entry.ts` each become `NAME.js`. Pages, styles and icons keep their own names. */
async function bundle(common) {
  const files = (await readdir(`${SOURCE}/src`, { recursive: true })).map(
    (file) => `${SOURCE}/src/${file.replaceAll('\\', '/')}`,
  );
  const builds = files.flatMap((file) => {
    const name = /(\w+)(\/main|\.entry)\.ts$/.exec(file)?.[1];
    if (!name) return [];
    // This one shares its globals with the page, and is parsed in every frame.
    const inPage = name === 'page' ? { ...ownGlobals, minify: true } : {};
    return build({ ...common, ...inPage, entryPoints: [file], outfile: `${OUT}/${name}.js`, format: 'iife' });
  });
  const assets = build({
    ...common,
    entryPoints: files.filter((file) => /\.(html|css|png|svg)$/.test(file)),
    entryNames: '[name]',
    loader: { '.html': 'copy', '.png': 'copy', '.svg': 'copy' },
    outdir: OUT,
  });
  return (await Promise.all([...builds, assets])).flatMap(({ metafile }) => Object.keys(metafile.inputs));
}

/** The same files give the same bytes: the order and the time are fixed. A zip's time is local, with no zone. */
async function zip(path) {
  const names = (await readdir(OUT)).sort();
  const files = await Promise.all(names.map(async (name) => [name, await readFile(`${OUT}/${name}`)]));
  await writeFile(path, zipSync(Object.fromEntries(files), { mtime: new Date(2000, 0, 1, 12) }));
}

export async function buildExtension(common, version) {
  await Promise.all([OUT, 'dist/web'].map((folder) => mkdir(folder, { recursive: true })));
  await writeLicenses(`${OUT}/LICENSES.txt`, await bundle(common));
  await copyFile('LICENSE', `${OUT}/LICENSE.txt`);
  const manifest = JSON.parse(await readFile(`${SOURCE}/manifest.json`, 'utf8'));
  // Browsers take numbers only, so a pre-release loses its suffix.
  manifest.version = /^[\d.]+/.exec(version)[0];
  await writeFile(`${OUT}/manifest.json`, `${JSON.stringify(manifest, null, 2)}\n`);
  await zip('dist/web/gattway-extension.zip');
}
