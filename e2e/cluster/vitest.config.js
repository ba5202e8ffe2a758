import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // With this set-up, the store's and the hub's own tests run on PostgreSQL.
    include: [
      'e2e/cluster/*.test.ts',
      'packages/accounts/test/store.test.ts',
      'packages/accounts/test/search.test.ts',
      'packages/hub/test/hub.test.ts',
    ],
    globalSetup: 'e2e/cluster/postgres.ts',
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 25_000, interval: 20 } },
  },
});
