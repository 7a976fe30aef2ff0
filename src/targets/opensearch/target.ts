/** A search engine as the target of a stored catalogue. */
import { readCompoundWords } from '../../search/settings.js';
import type { CatalogueName, Target, TargetContext } from '../target.js';
import { addressOf } from './address.js';
import { CatalogueIndex } from './catalogue-index.js';
import { Engine } from './engine.js';
import { IndexWriter, type ParsedChange, parseChange } from './index-writer.js';

interface Attached {
  index: CatalogueIndex;
  uuid?: string;
  writer?: IndexWriter;
}

const REFRESH_SECONDS = 5;

export function searchTarget(url: string, context: TargetContext): Target {
  const engine = new Engine(addressOf(url), context.warn);
  const words = readCompoundWords(context.compoundWords);
  const catalogues = new Map<string, Attached>();
  const written = new Set<string>();
  const keyOf = ({ instance, language }: CatalogueName): string => JSON.stringify([instance, language]);

  return {
    name: engine.address.name,

    async attach(catalogue, log) {
      const settings = { language: catalogue.language, types: context.settings.types, words };
      let attached = catalogues.get(keyOf(catalogue));
      if (attached?.index.log !== log) attached = { index: new CatalogueIndex(engine, catalogue, settings, log) };
      const { uuid } = await attached.index.open();
      if (uuid !== attached.uuid) attached.writer = new IndexWriter(engine, attached.index.alias, settings);
      catalogues.set(keyOf(catalogue), { ...attached, uuid });
      return uuid;
    },

    async send(catalogue, changes) {
      const writer = catalogues.get(keyOf(catalogue))?.writer;
      if (!writer) throw new Error('send before attach');
      // A move deletes under each former routing first. That may be the same shard, so it takes the lower version.
      const writes = changes.map((change) => ({ ...parseChange(change), version: 2 * change.sequence }));
      const deletes = ({ change, parent, version }: ParsedChange & { version: number }) => [
        ...(change.formerParents ?? [])
          .filter((former) => former !== parent)
          .map((routing) => ({ id: change.esId, routing, version: version - 1, mayBeLate: true })),
        ...(change.deleted ? [{ id: change.esId, routing: parent, version }] : []),
      ];
      written.add(writer.alias);
      await writer.delete(writes.flatMap(deletes));
      return writer.write(writes.filter(({ change }) => !change.deleted));
    },

    async close() {
      // So that a search right after the run finds it. Without it, the engine refreshes within a second by itself.
      const refresh = (alias: string) => engine.once('POST', `${alias}/_refresh`, undefined, REFRESH_SECONDS);
      await Promise.allSettled([...written].map(refresh));
      engine.close();
    },
  };
}
