import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['e2e/released/*.test.ts'],
    globalSetup: 'e2e/released/build.ts',
    // Built code runs as Node loads it.
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
  },
});
