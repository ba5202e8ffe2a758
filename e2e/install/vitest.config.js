import { defineConfig } from 'vitest/config';

// Generous, because npm waits on the network.
export default defineConfig({
  test: {
    include: ['e2e/install/*.test.ts'],
    globalSetup: ['e2e/support/chromium.ts', 'e2e/install/pack.ts'],
    testTimeout: 600_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
});
