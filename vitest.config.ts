import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const suite = (name, test) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    setupFiles: ['test/support/seed.ts'],
    tags: [{ name: 'slow', description: 'Kills, outages and large feeds, with real services.' }],
    testTimeout: 300_000,
    hookTimeout: 600_000,
    ...test,
  },
});

// ENGINE names one profile of test/engine/node/pom.xml. A node that OPENSEARCH_URL names is tested once.
const engines = process.env.ENGINE?.split(',') ?? [
  'opensearch2',
  ...(process.env.OPENSEARCH_URL ? [] : ['opensearch3']),
];
const engineSuite = (engine) =>
  suite('engine', { name: `engine-${engine}`, provide: { engine }, globalSetup: ['test/engine/node/setup.ts'] });

// With `--mode built`, tests that import from src/ get the build, which Node runs quicker than Vitest runs the source.
const FROM_BUILD = { find: /^(\.\.\/)+src\//, replacement: fileURLToPath(new URL('dist/', import.meta.url)) };

// `npm test` runs `main` without its slow tests. `npm run test:services` runs those, and the suites that need Java,
// a browser or Compose.
export default defineConfig(({ mode }) => ({
  test: {
    // Tests spend much of their time waiting for other processes, so each core gets more than one file.
    maxWorkers: availableParallelism() + 1,
    projects: [
      // Files share their modules, and with them the processes of test/support/warm.ts.
      suite('main', {
        isolate: false,
        alias: mode === 'built' ? [FROM_BUILD] : [],
        server: { deps: { external: [/\/dist\//] } },
        include: ['test/**/*.test.ts'],
        exclude: ['test/{engine,browser,deploy}/**'],
      }),
      ...engines.map(engineSuite),
      suite('browser'),
      suite('deploy'),
      suite('soak', { include: ['bench/soak/*.test.ts'], testTimeout: 0 }),
    ],
  },
}));
