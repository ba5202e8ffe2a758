import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['e2e/extension/*.test.ts'],
    globalSetup: ['e2e/support/chromium.ts', 'e2e/released/build.ts'],
    maxWorkers: 2,
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 30_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 10_000, interval: 10 } },
  },
});
