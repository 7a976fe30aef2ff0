import { defineConfig } from 'vitest/config';

const suite = (name, test) => ({ extends: true, test: { name, include: [`test/${name}/**/*.test.ts`], ...test } });

// ENGINE names one profile of test/engine/node/pom.xml. A node that OPENSEARCH_URL names is tested once.
const engines = process.env.ENGINE?.split(',') ?? [
  'opensearch2',
  ...(process.env.OPENSEARCH_URL ? [] : ['opensearch3']),
];
const engineSuite = (engine) =>
  suite('engine', { name: `engine-${engine}`, provide: { engine }, globalSetup: ['test/engine/node/setup.ts'] });

// `npm test` runs `main`. The others need Java, a browser or Compose, and `npm run test:services` runs them.
export default defineConfig({
  test: {
    setupFiles: ['test/support/seed.ts'],
    testTimeout: 300_000,
    hookTimeout: 600_000,
    projects: [
      suite('main', { include: ['test/**/*.test.ts'], exclude: ['test/{engine,browser,deploy}/**'] }),
      ...engines.map(engineSuite),
      suite('browser'),
      suite('deploy'),
    ],
  },
});
