import { readdirSync } from 'node:fs';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** What each package's source may import from its siblings. See docs/architecture.md. */
const MAY_IMPORT = {
  protocol: [],
  polyfill: ['protocol'],
  radio: ['protocol'],
  simulator: ['protocol'],
  gateway: ['protocol', 'radio/interface'],
  accounts: ['protocol', 'gateway'],
  hub: ['protocol', 'gateway', 'accounts(/.+)?'],
  satellite: ['protocol', 'radio/(interface|relay)', 'gateway', 'accounts(/.+)?', 'hub/dialling'],
  server: ['protocol', 'gateway', 'accounts(/.+)?', 'hub(/.+)?', 'satellite/gateway'],
  console: ['protocol', 'polyfill(/(link-token|create|platform|model/chooser|ui/chooser-dialog|ui/signal))?'],
  extension: ['protocol', 'polyfill(/.+)?'],
  cli: ['.*'],
  testing: ['protocol', 'polyfill(/.+)?', 'simulator', 'server', 'cli'],
};

/**
 * Each package's layers, from the top. A layer may import itself and those after it. The files of `src/` that are
 * not named are the bottom layer.
 */
const LAYERS = {
  protocol: ['index.ts', 'codecs'],
  // `api` and `model` are one layer, since the specification's device, service and characteristic refer to each other.
  polyfill: [
    'script.ts install.ts install-on-page.ts define.ts index.ts create.ts auto-mode.ts',
    'ui',
    'api model',
    'client',
    'idl',
  ],
  radio: [
    'index.ts',
    'doctor',
    'combined',
    'bluez',
    'host',
    'trace',
    'relay',
    'sources',
    'gatt',
    'discovery',
    'att',
    'pairing',
    'hci',
    'noble',
  ],
  simulator: ['index.ts simulator.ts virtual-controller.ts', 'catalog', 'device', 'controller'],
  gateway: ['index.ts gateway.ts', 'sessions', 'links', 'scanning', 'grants'],
  accounts: ['index.ts backup.ts', 'admin', 'tokens', 'store'],
  hub: ['index.ts admin.ts', 'uplink', 'node', 'cluster', 'dialling', 'relay'],
  satellite: ['satellite', 'gateway'],
  server: [
    'index.ts admin.ts start-hub.ts start-server.ts assembly.ts metrics.ts',
    'local',
    'gatt-ip',
    'http',
    'sockets',
  ],
  console: [
    'console.entry.ts shell.ts sections.ts',
    'examples',
    'nearby',
    'screens',
    'devices',
    'radios',
    'explorer',
    'ui',
    'site.ts rules.ts script-tag.ts',
    'values',
  ],
  extension: ['options', 'prompt', 'background', 'relay', 'page'],
  cli: [
    'main.ts program.ts',
    'commands',
    'service',
    'demo.ts',
    'share',
    'clone',
    'doctor',
    'hub.ts serve.ts',
    'tunnel',
  ],
  testing: ['playwright.ts index.ts test-gateway.ts', 'page'],
};

function layerZones([name, declared]) {
  const root = `${import.meta.dirname}/packages/${name}/src`;
  const layers = declared.map((layer) => layer.split(' '));
  const rest = readdirSync(root).filter((entry) => !layers.flat().includes(entry));
  const folder = rest.find((entry) => !entry.includes('.') && !['styles', 'icons'].includes(entry));
  if (folder) throw new Error(`Give ${name}/src/${folder} a place in LAYERS.`);
  const paths = [...layers, rest].map((layer) => layer.map((entry) => `${root}/${entry}`));
  return paths
    .map((target, index) => ({
      target,
      from: paths.slice(0, index).flat(),
      message: 'Imports run one way between folders. See LAYERS in eslint.config.js.',
    }))
    .filter(({ target, from }) => target.length > 0 && from.length > 0);
}

const RUNS_IN_BROWSERS = ['protocol', 'polyfill', 'console', 'extension'];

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
  if (name === 'accounts') {
    patterns.push({
      regex: '^(ws|fastify|nats|node:(https?|net))$',
      message: 'accounts knows no HTTP or sockets.',
    });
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
  {
    files: ['packages/**/*.ts', 'fixtures/**/*.ts'],
    plugins: { 'import-x': importX },
    rules: {
      'import-x/no-restricted-paths': [
        'error',
        {
          basePath: import.meta.dirname,
          zones: [
            ...Object.entries(LAYERS).flatMap(layerZones),
            {
              target: ['packages', 'fixtures'],
              from: ['e2e', 'bench'],
              message: 'Shared test code goes in fixtures/.',
            },
          ],
        },
      ],
    },
  },
);
