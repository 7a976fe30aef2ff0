/** Normalizes a job's items, stores them, and tells what became of each. */
import { esIdOf } from '../../documents/document.js';
import { duplicateWarning, type Reject } from '../../documents/findings.js';
import { normalizeItem, rejectOf } from '../../documents/item.js';
import { Normalizer } from '../../documents/normalize.js';
import { castBool } from '../../fields/cast.js';
import { isScalar, type JsonObject, stringifyJson } from '../../json/exact.js';
import { Tally } from '../../report/tally.js';
import type { AtHand } from '../assembly/reassemble.js';
import { type Catalogue, Table } from '../catalogue.js';
import type { DocumentsWork, Job, Outcome } from '../jobs/job.js';
import { digestOf, keyOf, update } from '../store/store.js';
import { contentOf, documentKey, type Version } from './entry.js';
import { dropRejects, storedRejectOf } from './rejects.js';
import { type Effect, storeWrites, type Write } from './write.js';

export async function takeIn(
  catalogue: Catalogue,
  job: Job & DocumentsWork,
  jobTicket: number,
): Promise<{ outcome: Outcome; dirty: Set<string>; atHand: AtHand }> {
  const { source, settings, sender, untypedDeletes } = job.origin;
  const normalizer = new Normalizer(settings);
  const tally = new Tally();
  const writes: Write[] = [];
  const valid: Write[] = [];
  const rejects: Reject[] = [];
  const atHand: AtHand = new Map();
  let unreadable = 0;
  for (const [index, item] of job.items.entries()) {
    const { line, revision, ticket = jobTicket + 1 + index } = item;
    const result = normalizeItem(item, normalizer);
    if (result.outcome === 'reject') {
      const reject = rejectOf(source, item, result);
      const esId = reject.id && reject.type ? keyOf(esIdOf(reject.type, reject.id)) : undefined;
      if (!esId && !deletes(result.sent, normalizer)) unreadable = Math.max(unreadable, ticket);
      const key = esId ?? digestOf(reject.raw);
      writes.push({ key, ticket, reject: storedRejectOf(key, reject, job, { ...item, ticket }) });
      tally.reject(reject);
      rejects.push(reject);
      continue;
    }
    const { id, type } = result.outcome === 'document' ? result.document : result;
    const version: Version = { ticket, from: { import: job.import, source, line } };
    if (revision !== undefined) Object.assign(version, { revision, sender });
    const write: Write = { key: esIdOf(type, id), ticket, version };
    if (result.outcome === 'document') {
      write.text = stringifyJson(result.document);
      version.content = contentOf(result.document, write.text, settings.pseudoVariants ?? true);
      atHand.set(documentKey(write.key, version.content), result.document);
      if (result.warnings.length > 0) tally.note('warning', result.warnings, { source, line }, id);
    } else if (untypedDeletes && type === 'product') writes.push({ ...write, key: esIdOf('variant', id) });
    writes.push(write);
    valid.push(write);
  }

  if (unreadable > 0)
    await update<number>(catalogue.namespace, Table.meta, 'unreadable', (it = 0) => Math.max(it, unreadable));
  const { effects, dirty } = await storeWrites(catalogue, writes);
  await dropRejects(catalogue, job.replayed ?? []);
  if (job.readerReport) tally.merge(job.readerReport);
  tally.counts.read = job.items.length;
  for (const write of valid) count(tally, write.version as Version, effects.get(write) as Effect);
  const stale = valid.filter((write) => effects.get(write)?.stale).length;
  return { outcome: { report: tally.report(), stale, rejects }, dirty, atHand };
}

function deletes(sent: JsonObject | undefined, { conventions }: Normalizer): boolean {
  const flag = sent?.delete ?? false;
  return isScalar(flag) && castBool(flag, conventions) === true;
}

/** As the batch job counts. The document that a later one of its import supersedes may be another job's. */
function count(tally: Tally, version: Version, { stale, met }: Effect): void {
  const { counts } = tally;
  counts[stale ? 'superseded' : version.content ? 'accepted' : 'deleted']++;
  if (stale || !met?.from || met.from.import !== version.from?.import || met.ticket === version.ticket) return;
  const [earlier, later] = met.ticket < version.ticket ? [met, version] : [version, met];
  if (!earlier.content) return;
  counts.accepted--;
  counts.superseded++;
  if (!later.content || !earlier.from || !later.from) return;
  tally.note('warning', [duplicateWarning(earlier.from, later.from)], later.from, later.content.id);
}
