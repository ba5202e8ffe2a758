import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { anchorsOf, targetsOf } from './markdown.ts';

const CHECKOUT = fileURLToPath(new URL('../../', import.meta.url));
const SKIPPED = /^(node_modules|dist|\.(?!ci$).*)$/;
const MENTION = /(?<![\w-]|\]\(|:\/\/\S*)docs\/[\w/-]+\.(?:md|png)(?:#[\w-]+)?/g;

function filesIn(folder) {
  return readdirSync(join(CHECKOUT, folder), { withFileTypes: true })
    .filter(({ name }) => !SKIPPED.test(name))
    .flatMap((entry) => {
      const path = posix.join(folder, entry.name);
      if (entry.isDirectory()) return filesIn(path);
      return entry.isFile() ? [path] : [];
    });
}

/** `files` maps each path to its text. */
function findFaults(files) {
  const paths = [...files.keys()];
  const resolve = (from, target) => {
    const [path, anchor] = decodeURI(target).split('#');
    return { path: path ? posix.join(posix.dirname(from), path) : from, anchor };
  };
  const exists = ({ path, anchor }) =>
    anchor === undefined
      ? files.has(path) || paths.some((each) => each.startsWith(posix.join(path, '/')))
      : anchorsOf(files.get(path) ?? '').includes(anchor);
  const linksOf = (path) => (path.endsWith('.md') ? targetsOf(files.get(path) ?? '') : []);
  const broken = (targetsIn, base) =>
    paths.flatMap((path) =>
      targetsIn(path)
        .filter((target) => !exists(resolve(base ?? path, target)))
        .map((target) => `${path}: ${target}`),
    );

  const reached = new Set(['README.md']);
  for (const path of reached) for (const target of linksOf(path)) reached.add(resolve(path, target).path);

  return {
    links: broken(linksOf),
    mentions: broken((path) => files.get(path).match(MENTION) ?? [], 'README.md'),
    unreachable: paths.filter((path) => /^docs\/|\.md$/.test(path) && !reached.has(path)),
  };
}

describe('the manual', () => {
  // This file names pages that are missing on purpose.
  const paths = filesIn('').filter((path) => path !== 'e2e/docs/links.test.ts');
  const faults = findFaults(new Map(paths.map((path) => [path, readFileSync(join(CHECKOUT, path), 'utf8')])));

  it('has a target for every link, anchor and picture', () => expect(faults.links).toEqual([]));

  it('has every page that code and unit files mention', () => expect(faults.mentions).toEqual([]));

  it('leads from the README to every page and picture', () => expect(faults.unreachable).toEqual([]));
});

it('the check of the manual finds each kind of fault, and ignores code and other sites', () => {
  const files = {
    'README.md':
      '[a](docs/a.md#the-x-flag-1) [b](docs/a.md#comment) ![c](c.png) [d](https://example.com/d.md)',
    'docs/a.md':
      "# The `x` flag\n# The 'x' flag\n```sh\n# comment\n[e](e.md)\n```\n[f](#f) [g](../src) [h](A.md)",
    'docs/island.md': '[itself](island.md) `[i](i.md)`',
    'src/a.service': 'docs/a.md, docs/a.md#j, /usr/lib/gattway/docs/k.md, https://example.com/docs/l.md',
  };
  expect(findFaults(new Map(Object.entries(files)))).toEqual({
    links: ['README.md: docs/a.md#comment', 'README.md: c.png', 'docs/a.md: #f', 'docs/a.md: A.md'],
    mentions: ['src/a.service: docs/a.md#j', 'src/a.service: docs/k.md'],
    unreachable: ['docs/island.md'],
  });
});
