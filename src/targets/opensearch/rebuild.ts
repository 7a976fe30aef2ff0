/** A run with `--full`: it fills a new index, which takes over the aliases of the old one in a single step. */
import { counted, grouped } from '../../common/text.js';
import { UserError } from '../../common/user-error.js';
import { refusalOf } from '../deletion-guard.js';
import type { Load } from '../load.js';
import { type CatalogueIndex, WRITE_INDEX } from './catalogue-index.js';
import { IndexWriter, parseChange } from './index-writer.js';
import { count, countAll, readPages, refresh } from './queries.js';

/** An index has this alias until it goes live. By it, a later run knows what a killed one has left. */
const unfinished = (name: string): string => `${name}.unfinished`;
const NOT_PSEUDO = { bool: { must_not: { term: { isPseudo: true } } } };
const CLEAN_UP_SECONDS = 10;

export async function openRebuild(index: CatalogueIndex): Promise<Load> {
  const { engine } = index;
  await index.find();
  const name = await index.create((made) => [unfinished(made)]);
  const writer = new IndexWriter(engine, unfinished(name), index.settings);
  let expected = 0;
  let deletedByFeed = new Set<string>();
  let swapping = false;

  /** How many documents the old index has, and how many of them would go without the feed having said so. */
  async function losses(old: string): Promise<{ doomed: number; total: number }> {
    let [doomed, total] = [0, 0];
    await refresh(engine, old);
    for await (const found of readPages(engine, old, NOT_PSEUDO)) {
      const meant = found.filter(({ id, routing = id }) => !deletedByFeed.has(id) && !deletedByFeed.has(routing));
      doomed += meant.length - (await count(engine, name, { ids: { values: meant.map(({ id }) => id) } }));
      total += found.length;
    }
    return { doomed, total };
  }

  async function swap(): Promise<void> {
    const { index: old, aliases } = await index.find();
    const inherited = { ...old?.aliases, ...Object.fromEntries(aliases.map((alias) => [alias, WRITE_INDEX])) };
    if (old?.name === engine.address.alias) inherited[old.name] = WRITE_INDEX;
    const actions = [
      ...Object.entries(inherited).map(([alias, options]) => ({ add: { index: name, alias, ...options } })),
      { remove: { index: name, alias: unfinished(name) } },
      ...(old ? [{ remove_index: { index: old.name } }] : []),
    ];
    await engine.call('POST', '_aliases', { actions });
  }

  return {
    name: engine.address.name,

    async send(changes) {
      const refused = await writer.write(changes.map(parseChange));
      expected += changes.length - refused.length;
      return refused;
    },

    async remove(esIds) {
      deletedByFeed = new Set(esIds);
    },

    async check(unreadable) {
      const found = await countAll(engine, name);
      if (found !== expected) {
        throw new UserError(
          `${engine.address.name} took ${counted(expected, 'record')}, but the new index has ${grouped(found)}. The old one stays. Check the engine's log, and run again.`,
        );
      }
      const { index: old } = await index.find();
      return old && refusalOf({ ...(await losses(old.name)), unreadable });
    },

    async commit() {
      swapping = true;
      await swap().catch(async (error) => {
        // A repeat fails where the first try succeeded and its answer was lost.
        if ((await index.find()).index?.name !== name) throw error;
      });
      // What killed runs have left. An earlier run that is still at work ends with an error.
      for (const other of await index.describe(unfinished(`${index.alias}.*`)).catch(() => [])) {
        if (other.meta?.catalogue === index.alias && other.name < name) await discard(other.name);
      }
    },

    async close() {
      // After a swap of unknown outcome, the index may be the live one. If not, the next run removes it.
      if (!swapping) await discard(name);
      engine.close();
    },
  };

  async function discard(doomed: string): Promise<void> {
    await engine.once('DELETE', doomed, undefined, CLEAN_UP_SECONDS).catch(() => {});
  }
}
