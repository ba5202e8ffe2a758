import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** What each package's source may import from its siblings. See docs/architecture.md. */
const MAY_IMPORT = {
  protocol: [],
  polyfill: ['protocol'],
  radio: ['protocol'],
  simulator: ['protocol'],
  gateway: ['protocol', 'radio/interface'],
  server: ['protocol', 'gateway'],
  console: ['protocol', 'polyfill'],
  cli: ['.*'],
};

const RUNS_IN_BROWSERS = ['protocol', 'polyfill', 'console'];

function importRules([name, allowed]) {
  const patterns = [
    {
      regex: `^@gattway/(?!(${allowed.join('|')})$)`,
      message: `${name} may import only: ${allowed.join(', ') || 'no other package'}.`,
    },
    { regex: '^(\\.\\./)+[^/]+/src/', message: 'Import another package by its name.' },
  ];
  if (name !== 'radio') patterns.push({ regex: 'noble|hci-socket', message: 'Only radio knows noble.' });
  if (name === 'gateway') {
    patterns.push({ regex: '^(ws|fastify|kysely|node:https?)$', message: 'gateway knows no HTTP or SQL.' });
  }
  if (RUNS_IN_BROWSERS.includes(name))
    patterns.push({ regex: '^node:', message: `${name} runs in browsers.` });
  return { files: [`packages/${name}/src/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['packages/*/src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      // `async` without `await` is how a method rejects instead of throwing.
      '@typescript-eslint/require-await': 'off',
    },
  },
  Object.entries(MAY_IMPORT).map(importRules),
);
