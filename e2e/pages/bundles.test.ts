import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { Linter } from 'eslint';
import { expect, it } from 'vitest';
import { WEB_ROOT } from '../../fixtures/stack.ts';

const EVALUATES = /(?<![\w$.])(eval|Function)\s*\(|new Function\b/;

it('no script that is served turns text into code', () => {
  const scripts = readdirSync(WEB_ROOT, { recursive: true }).filter((path) => path.endsWith('.js'));
  expect(scripts).toContain('gattway.js');
  expect(scripts.filter((path) => EVALUATES.test(readFileSync(join(WEB_ROOT, path), 'utf8')))).toEqual([]);
});

it.each(['index.js', 'polyfill.js'])("nor does a page's own bundle of %s", async (entry) => {
  const entryPoints = [join(WEB_ROOT, '..', entry)];
  const { outputFiles } = await build({ entryPoints, bundle: true, format: 'esm', write: false });
  expect(outputFiles[0].text).toContain('requestDevice');
  expect(EVALUATES.exec(outputFiles[0].text)?.[0]).toBeUndefined();
});

it('the script names no global that a page could declare', () => {
  const faults = new Linter().verify(readFileSync(join(WEB_ROOT, 'gattway.js'), 'utf8'), {
    plugins: {
      scope: {
        rules: {
          free: {
            create: (context) => ({
              Program() {
                const { through, variables } = context.sourceCode.scopeManager.globalScope;
                for (const { identifier } of [...through, ...variables.flatMap((each) => each.references)]) {
                  context.report({ node: identifier, message: identifier.name });
                }
              },
            }),
          },
        },
      },
    },
    rules: { 'scope/free': 'error' },
  });
  const names = new Set(faults.map(({ message }) => message));
  expect([...names].sort()).toEqual(['globalThis', 'window']);
});
