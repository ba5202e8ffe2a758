import { defineConfig } from 'vitest/config';

// The long form of the chaos test.
export default defineConfig({
  test: { include: ['e2e/chaos/chaos.test.ts'], provide: { isSoak: true } },
});
