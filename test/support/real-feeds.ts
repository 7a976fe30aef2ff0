import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './cli.js';

/** Public catalogues of real shops. They are other people's data, so they lie beside the project and not in it. */
export const REAL_FEEDS = process.env.REAL_FEEDS ?? join(ROOT, '../shared/feeds');
export const HAS_REAL_FEEDS = existsSync(REAL_FEEDS);
if (!HAS_REAL_FEEDS) console.warn(`NOT TESTED: real catalogues, since ${REAL_FEEDS} is not there.`);
