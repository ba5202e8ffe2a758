// Writes the declarations of the installable package. The workspaces do not exist outside a checkout,
// so imports of them become relative.
import { execFileSync } from 'node:child_process';
import { readFile, readdir, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { posix, sep } from 'node:path';

const require = createRequire(import.meta.url);
const tsc = require.resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--project', 'tsconfig.types.json'], { stdio: 'inherit' });

for (const entry of await readdir('dist/types', { recursive: true })) {
  if (!entry.endsWith('.d.ts')) continue;
  const file = entry.replaceAll(sep, '/');
  const source = await readFile(`dist/types/${file}`, 'utf8');
  const rewritten = source
    .replace(/(['"])@gattway\/(\w+)(\/[\w-]+)?\1/g, (_, quote, name, subpath = '') => {
      const module = posix.join(name, require(`../packages/${name}/package.json`).exports[`.${subpath}`]);
      return `${quote}./${posix.relative(posix.dirname(file), module)}${quote}`;
    })
    .replace(/(['"])(\.[^'"]+)\.ts\1/g, '$1$2.js$1');
  await writeFile(`dist/types/${file}`, rewritten);
}
