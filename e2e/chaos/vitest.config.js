import { defineConfig } from 'vitest/config';

// The long form of the chaos tests.
export default defineConfig({
  test: { include: ['e2e/chaos/*.test.ts'], provide: { isSoak: true } },
});
