import { defineConfig } from 'vitest/config';

// The long journeys that `npm test` leaves out, to stay quick.
export default defineConfig({
  test: {
    include: [
      'e2e/{chaos,cli,console,site}/*.test.ts',
      'e2e/pages/odd-devices.test.ts',
      'e2e/docs/guides.test.ts',
    ],
    globalSetup: 'e2e/support/chromium.ts',
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 3,
    testTimeout: 30_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 10_000, interval: 10 } },
  },
});
