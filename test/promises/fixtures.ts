/** Copies of what the first release stored. `make.mjs` has the history that led to them. */
import { cpSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Redis } from 'ioredis';
import { scratch, write } from '../support/cli.js';
import { startRedis } from '../support/services.js';
import { loadRedis } from './redis-json.mjs';

const read = (name) => readFileSync(new URL(`stored/${name}`, import.meta.url));

/** What the release said about a fixture. Records and rejects are lines of text, so that numbers keep their digits. */
export const toldAbout = (name) => JSON.parse(read(`${name}.told.json`));

/** The path of a state folder: `folder`, or `folder-killed`, whose last run stored documents and assembled none. */
export function releasedFolder(name = 'folder') {
  const folder = scratch();
  write(folder, 'data.mdb', gunzipSync(read(`${name}.mdb.gz`)));
  return folder;
}

/** A running Redis: `redis`, or `redis-killed`, with a killed worker's half-done job and three jobs that wait. */
export async function releasedRedis(name = 'redis') {
  const server = await startRedis();
  await reloadRedis(server.url, name);
  return server;
}

/** Replaces all that a Redis holds with a fixture. */
export async function reloadRedis(url, name = 'redis') {
  const redis = new Redis(url);
  await redis.flushdb();
  await loadRedis(redis, JSON.parse(read(`${name}.json`))).finally(() => redis.disconnect());
  return url;
}

/** A folder with the feeds and the pipeline file that the release was given. */
export function releasedFeeds() {
  const folder = scratch();
  cpSync(new URL('feeds', import.meta.url), folder, { recursive: true });
  return folder;
}
