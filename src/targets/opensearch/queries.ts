/** What we ask an index about its records. An answer from only some of its shards is a failure. */
import type { Engine } from './engine.js';

export interface Found {
  id: string;
  routing?: string;
}

interface Hits {
  total: { value: number };
  hits: { _id: string; _routing?: string }[];
}

/** As many ids as go into one query. */
export const PAGE = 2000;

async function search(engine: Engine, index: string, body: object): Promise<Hits> {
  const path = `${index}/_search?allow_partial_search_results=false`;
  return (await engine.call<{ hits: Hits }>('POST', path, { _source: false, ...body })).hits;
}

/** Makes all writes so far visible to queries. */
export async function refresh(engine: Engine, index: string): Promise<void> {
  await engine.call('POST', `${index}/_refresh`);
}

export async function count(engine: Engine, index: string, query?: object): Promise<number> {
  return (await search(engine, index, { query, size: 0, track_total_hits: true })).total.value;
}

/** Counts the latest writes too. */
export async function countAll(engine: Engine, index: string): Promise<number> {
  await refresh(engine, index);
  return count(engine, index);
}

/** All that `query` finds, a page at a time. Not with a scroll, whose requests cannot be repeated. */
export async function* readPages(engine: Engine, index: string, query: object): AsyncGenerator<Found[]> {
  for (let after: string[] | undefined; ; ) {
    const { hits } = await search(engine, index, { query, size: PAGE, sort: ['es_id'], search_after: after });
    if (hits.length > 0) yield hits.map((hit) => ({ id: hit._id, routing: hit._routing }));
    if (hits.length < PAGE) return;
    after = hits.slice(-1).map((hit) => hit._id);
  }
}
