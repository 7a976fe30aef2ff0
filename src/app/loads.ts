/** The `--to` targets of a run without `--state`. */
import { UserError } from '../common/user-error.js';
import { esIdOf } from '../documents/document.js';
import type { Reject } from '../documents/findings.js';
import { type Report, Tally } from '../report/tally.js';
import type { Load } from '../targets/load.js';
import { isSearchUrl, openTarget } from '../targets/open-target.js';
import { refusalAsReject } from '../targets/refusal.js';
import type { Change, Refused } from '../targets/target.js';
import { readSearchSettings } from './options.js';
import type { Run } from './run-output.js';

export class Loads {
  private readonly loads: Load[] = [];
  private readonly tally = new Tally();
  private readonly refusedDocuments = new Set<string>();
  private sequence = 0;

  constructor(private readonly run: Run) {}

  async open(): Promise<void> {
    for (const url of new Set(this.run.options.to)) this.loads.push(await openLoad(url, this.run));
  }

  async send(lines: Uint8Array): Promise<void> {
    const texts = new TextDecoder().decode(lines).split('\n').slice(0, -1);
    const changes = texts.map(
      (text): Change => ({ sequence: ++this.sequence, esId: JSON.parse(text).es_id, text, deleted: false }),
    );
    for (const load of this.loads)
      await this.run.output.addRejects((await load.send(changes)).map((it) => this.reject(load.name, it)));
  }

  /** Makes the run visible, unless a target's guard refuses. Gives the report with what the targets refused. */
  async finish(own: Report, deletions: string[], unreadable: boolean): Promise<Report> {
    for (const load of this.loads) {
      for await (const refused of load.flush?.() ?? [])
        await this.run.output.addRejects(refused.map((it) => this.reject(load.name, it)));
    }
    this.tally.counts.accepted -= this.refusedDocuments.size;
    this.tally.merge(own);
    const report = { ...own, ...this.tally.report() };
    for (const load of this.loads) await load.remove?.(deletions);
    for (const load of this.loads) {
      const refusal = await load.check?.(unreadable);
      if (!refusal || this.run.options.force) continue;
      const failure = `${load.name} keeps its old index, and the new one is dropped: ${refusal}. If the feed is right, run again with --force.`;
      return { ...report, failures: [failure] };
    }
    for (const load of this.loads) await load.commit?.();
    return report;
  }

  async close(): Promise<void> {
    await Promise.all(this.loads.map((load) => load.close()));
  }

  /** The document of a refused record had been accepted. It counts once, however many targets refuse it. */
  private reject(target: string, refused: Refused): Reject {
    const reject = refusalAsReject(target, refused);
    const { parent, isPseudo } = JSON.parse(refused.change.text);
    const document = isPseudo ? esIdOf('product', parent) : refused.change.esId;
    if (!this.refusedDocuments.has(document)) this.tally.reject(reject);
    this.refusedDocuments.add(document);
    return reject;
  }
}

async function openLoad(url: string, { options, pipeline, listener }: Run): Promise<Load> {
  if (!isSearchUrl(url)) {
    const target = await openTarget(url, { settings: pipeline.settings });
    return { name: target.name, send: (changes) => target.send(options, changes), close: () => target.close() };
  }
  if (options.emit === 'feed') throw new UserError('A search engine takes records. Leave out --emit feed.');
  const { openSearchLoad } = await import('../targets/opensearch/load.js');
  return openSearchLoad(url, options, await readSearchSettings(options, pipeline), listener.warn);
}
