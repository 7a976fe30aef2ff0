import { defineConfig } from 'vitest/config';

const suite = (name, test) => ({ extends: true, test: { name, include: [`test/${name}/**/*.test.ts`], ...test } });

// `npm test` runs `main`. The others need Java, a browser or Compose, and `npm run test:services` runs them.
export default defineConfig({
  test: {
    setupFiles: ['test/support/seed.ts'],
    testTimeout: 300_000,
    hookTimeout: 600_000,
    projects: [
      suite('main', { include: ['test/**/*.test.ts'], exclude: ['test/{engine,browser,deploy}/**'] }),
      suite('engine', { globalSetup: ['test/engine/node/setup.ts'] }),
      suite('browser'),
      suite('deploy'),
    ],
  },
});
