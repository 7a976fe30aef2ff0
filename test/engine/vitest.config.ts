import { defineConfig } from 'vitest/config';

// Against a real search node. OPENSEARCH_URL names an existing one; ENGINE=elasticsearch starts that engine instead.
export default defineConfig({
  test: {
    include: ['test/engine/**/*.test.ts'],
    globalSetup: ['test/engine/node/setup.ts'],
    setupFiles: ['test/support/seed.ts'],
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
