import { describe } from 'vitest';

/** Runs a long suite on each store. Its run on Redis belongs to the slow tests. */
export function onEachStore(stores, suite) {
  for (const [kind, open] of Object.entries(stores)) {
    describe(`on the ${kind} store`, { tags: kind === 'redis' ? ['slow'] : [] }, () => suite(open, kind));
  }
}
