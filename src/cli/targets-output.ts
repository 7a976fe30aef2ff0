/** `--to` without `--state`. */

import { UserError } from '../common/user-error.js';
import { esIdOf } from '../documents/document.js';
import type { Reject } from '../documents/findings.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { type Report, Tally } from '../report/tally.js';
import type { Load } from '../targets/load.js';
import { isSearchUrl, openTarget } from '../targets/open-target.js';
import { refusalAsReject } from '../targets/refusal.js';
import type { Change, Refused } from '../targets/target.js';
import type { FindingsOutput } from './findings-output.js';
import { openOutput } from './output.js';
import type { RecordsOutput } from './records-output.js';
import type { RunFlags } from './run-command.js';
import { searchSettingsOf } from './search-command.js';

export async function openTargetsOutput(
  flags: RunFlags,
  pipeline: Pipeline,
  findings: FindingsOutput,
): Promise<RecordsOutput> {
  const out = flags.out === undefined ? undefined : openOutput(flags.out);
  const loads: Load[] = [];
  const close = async (): Promise<void> => {
    await Promise.all(loads.splice(0).map((load) => load.close()));
  };
  try {
    for (const url of new Set(flags.to)) loads.push(await openLoad(url, flags, pipeline));
  } catch (error) {
    await close();
    throw error;
  }
  const refusals = new Refusals();
  let sequence = 0;
  let unreadable = false;

  return {
    async write(lines) {
      const texts = new TextDecoder().decode(lines).split('\n').slice(0, -1);
      const changes = texts.map(
        (text): Change => ({ sequence: ++sequence, esId: JSON.parse(text).es_id, text, deleted: false }),
      );
      await out?.write(lines);
      for (const load of loads) {
        const rejects = (await load.send(changes)).map((refused) => refusals.add(load.name, refused));
        if (rejects.length > 0) await findings.addRejects(rejects);
      }
    },

    addRejects(rejects) {
      unreadable ||= rejects.some(({ id, type }) => !id || !type);
      return findings.addRejects(rejects);
    },

    async remove(esIds) {
      const all = [...esIds];
      for (const load of loads) await load.remove?.(all);
    },

    async finish(own) {
      const report = { ...own, ...refusals.counted(own) };
      for (const load of loads) {
        const refusal = await load.check?.(unreadable);
        if (!refusal || flags.force) continue;
        await findings.finish(report);
        throw new UserError(
          `${load.name} keeps its old index, and the new one is dropped: ${refusal}. If the feed is right, run again with --force.`,
        );
      }
      for (const load of loads) await load.commit?.();
      await close();
      await findings.finish(report, out);
    },

    abandon: close,
  };
}

async function openLoad(url: string, flags: RunFlags, pipeline: Pipeline): Promise<Load> {
  if (!isSearchUrl(url)) {
    const target = await openTarget(url, { settings: pipeline.settings });
    return { name: target.name, send: (changes) => target.send(flags, changes), close: () => target.close() };
  }
  if (flags.emit === 'feed') throw new UserError('A search engine takes records. Leave out --emit feed.');
  const { openSearchLoad } = await import('../targets/opensearch/load.js');
  return openSearchLoad(url, flags, await searchSettingsOf(flags, pipeline));
}

/** Turns refused records into rejects. Such a document was accepted, and counts once however many targets refuse it. */
class Refusals {
  private readonly tally = new Tally();
  private readonly documents = new Set<string>();

  add(target: string, refused: Refused): Reject {
    const reject = refusalAsReject(target, refused);
    const { parent, isPseudo } = JSON.parse(refused.change.text);
    const document = isPseudo ? esIdOf('product', parent) : refused.change.esId;
    if (!this.documents.has(document)) this.tally.reject(reject);
    this.documents.add(document);
    return reject;
  }

  counted(own: Report): Report {
    this.tally.counts.accepted -= this.documents.size;
    this.tally.merge(own);
    return this.tally.report();
  }
}
