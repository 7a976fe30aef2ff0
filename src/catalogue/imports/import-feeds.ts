/** The batch job on a stored catalogue. */

import { UserError } from '../../common/user-error.js';
import type { Reject } from '../../documents/findings.js';
import type { Item } from '../../documents/item.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { itemsOf } from '../../read/chunk.js';
import type { Feed } from '../../read/feed.js';
import { NoDocuments } from '../../read/read-feed.js';
import { Tally } from '../../report/tally.js';
import type { CatalogueName } from '../../targets/target.js';
import { documentsWork, type Outcome, originOf, type Submitted, type Work } from '../jobs/job.js';
import type { State } from '../state.js';
import { newImport, saveImport } from './history.js';

export interface ImportOptions {
  full?: boolean;
  force?: boolean;
  now?: string;
  /** Gets every reject, in order. Without it, only a sample travels back from the workers. */
  onRejects?: (rejects: Reject[]) => Promise<void>;
  onItems?: (source: string, items: Item[]) => void;
  onProgress?: (done: number) => void;
}

export type Imported = Required<Pick<Outcome, 'report' | 'swept'>> & Pick<Outcome, 'refusal'>;

export async function importFeeds(
  { store, jobs }: State,
  catalogue: CatalogueName,
  feeds: Feed[],
  pipeline: Pipeline,
  { full, force = false, now, onRejects, onItems, onProgress }: ImportOptions,
): Promise<Imported> {
  const { instance, language } = catalogue;
  const head = newImport('documents', feeds.map(({ source }) => source).join(', '), instance);
  // So many jobs may be unfinished: a feed of any size takes no more memory than that, here or in Redis.
  const window = jobs.remote ? 32 : 2;
  const unfinished: Submitted[] = [];
  const tally = new Tally();
  let parts = 0;
  let firstJob: number | null = null;

  const submit = async (work: Work): Promise<void> => {
    const [submitted] = await jobs.submit([{ ...work, import: head.id, part: parts++, now }]);
    if (work.kind === 'documents') firstJob ??= (submitted as Submitted).number;
    unfinished.push(submitted as Submitted);
  };
  const collect = async (): Promise<Outcome> => {
    const outcome = await (unfinished.shift() as Submitted).outcome();
    if (outcome.failure !== undefined) throw new UserError(`A job of this import failed: ${outcome.failure}`);
    if (outcome.report) tally.merge(outcome.report);
    if (outcome.rejects?.length) await onRejects?.(outcome.rejects);
    onProgress?.(tally.counts.read);
    return outcome;
  };
  const read = async (): Promise<void> => {
    for await (const chunk of pipeline.read(feeds, (place, warning) => tally.note('warning', [warning], place), {
      now,
    })) {
      const items = itemsOf(chunk);
      onItems?.(chunk.source, items);
      for (const work of documentsWork(catalogue, originOf(chunk.source, pipeline), items)) {
        await submit({ ...work, allRejects: onRejects !== undefined });
        if (unfinished.length >= window) await collect();
      }
    }
  };

  await saveImport(store, head);
  let broken: Error | undefined;
  await read().catch((error) => {
    const empty = error instanceof NoDocuments && error.empty && feeds.length === 1;
    if (!(error instanceof UserError) || !full) broken = error;
    else if (!empty)
      broken = new UserError(
        `${error.message}\nThe full import deleted nothing. Even --force needs a feed that can be read to its end.`,
      );
    else if (!force)
      broken = new UserError(`${error.message}\nThe full import deleted nothing. To empty the catalogue, add --force.`);
  });
  try {
    while (unfinished.length > 0) await collect();
    // What came before a feed broke off goes live like all the rest.
    await submit(
      full && !broken
        ? { kind: 'switch', instance, scopes: [{ language }], force, firstJob }
        : { kind: 'rerank', catalogue },
    );
    const { swept = 0, refusal } = await collect();
    if (broken) throw broken;
    await saveImport(store, { ...head, parts });
    await store.flushed();
    return { report: tally.report(), swept, refusal };
  } catch (error) {
    await saveImport(store, { ...head, parts, failure: (error as Error).message }).catch(() => {});
    throw broken ?? error;
  }
}
