/** What the search benchmarks share: the node that OPENSEARCH_URL names, and indexes there that go again. */
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { addressOf } from '../dist/targets/opensearch/address.js';
import { Engine } from '../dist/targets/opensearch/engine.js';
import { Searcher } from '../dist/targets/opensearch/searcher.js';
import { here } from './measure.mjs';

if (!process.env.OPENSEARCH_URL)
  throw new Error('Set OPENSEARCH_URL to a node on which indexes named bench-* may be made.');

export const urlOf = (alias) => `opensearch+${process.env.OPENSEARCH_URL.replace(/\/$/, '')}/${alias}`;

const node = new Engine(addressOf(urlOf('bench')));
export const call = (method, path, body) => node.call(method, path, body);
export const openSearcher = (alias) => Searcher.open(new Engine(addressOf(urlOf(alias))));
export const ingest = (args, main = here('../dist/cli/main.js')) =>
  promisify(execFile)(process.execPath, [main, ...args]);

export function temporaryAlias() {
  const name = `bench-${randomUUID().slice(0, 8)}`;
  const remove = async () => {
    for (const index of Object.keys(await call('GET', `${name}*/_alias`))) await call('DELETE', index);
  };
  return { name, remove };
}
