import { defineConfig } from 'vitest/config';

// The engines that `npm test` leaves out, to stay quick.
export default defineConfig({
  test: {
    include: ['e2e/engines/{firefox,webkit}.test.ts', 'e2e/testing/firefox.test.ts'],
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 30_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 10_000, interval: 10 } },
  },
});
