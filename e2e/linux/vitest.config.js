import { defineConfig } from 'vitest/config';

// Generous, because the guest is emulated. Nothing waits for these to pass.
export default defineConfig({
  test: {
    include: ['e2e/linux/*.test.ts'],
    globalSetup: 'e2e/support/chromium.ts',
    testTimeout: 240_000,
    hookTimeout: 480_000,
    expect: { poll: { timeout: 45_000, interval: 20 } },
  },
});
