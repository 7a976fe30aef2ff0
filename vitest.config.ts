import { defineConfig } from 'vitest/config';

// The suites that need Java or a browser have their own configuration, and run under `npm run test:services`.
export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/engine/**', 'test/browser/**'],
    setupFiles: ['test/support/seed.ts'],
    testTimeout: 120_000,
    hookTimeout: 300_000,
  },
});
