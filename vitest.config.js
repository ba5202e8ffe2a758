import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    maxWorkers: 3,
    testTimeout: 30_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 10_000, interval: 10 } },
    projects: [
      { extends: true, test: { name: 'unit', include: ['packages/*/test/**/*.test.ts'] } },
      { extends: true, test: { name: 'docs', include: ['e2e/docs/links.test.ts'] } },
      {
        extends: true,
        test: {
          name: 'e2e',
          include: ['e2e/pages/*.test.ts', 'e2e/testing/process.test.ts'],
          exclude: ['e2e/pages/odd-devices.test.ts'],
          // The built package is loaded as its users load it.
          server: { deps: { external: [/\/dist\//] } },
          globalSetup: 'e2e/support/chromium.ts',
        },
      },
    ],
  },
});
