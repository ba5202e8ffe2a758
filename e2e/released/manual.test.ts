// surface.txt is kept equal to the product, so what it lists is what the reference must name.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

const surface = readFileSync('e2e/released/surface.txt', 'utf8');
const page = (name) => readFileSync(`docs/reference/${name}.md`, 'utf8');

function missing(pattern, isNamed) {
  const names = new Set(surface.match(pattern));
  expect(names.size).toBeGreaterThan(20);
  return [...names].filter((name) => !isNamed(name));
}

it('names every command', () => {
  const text = page('cli');
  const isNamed = (command) => new RegExp(`\`${command}[ \`]`).test(text);
  expect(missing(/(?<=^gattway )[a-z]+( [a-z][a-z-]*)?(?= <|$)/gm, isNamed)).toEqual([]);
});

it('names every option', () => {
  const named = page('cli').match(/--[a-z-]+/g);
  expect(missing(/(?<=^gattway.* )--[a-z-]+/gm, (option) => named.includes(option))).toEqual([]);
});

it('names every route', () => {
  // The page writes a parameter in capitals.
  const named = page('admin-api')
    .match(/\/v1\/[\w./-]+/g)
    .map((path) => path.replace(/[A-Z]+/g, ':'));
  expect(missing(/^\/v1\/\S+/gm, (path) => named.includes(path.replace(/:\w+/g, ':')))).toEqual([]);
});
