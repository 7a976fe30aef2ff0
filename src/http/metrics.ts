import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Outcome } from '../catalogue/jobs/job.js';
import type { CatalogueOverview, Overview } from '../catalogue/overview.js';

type Sample = [labels: Record<string, string>, value: number];
type Reading = [help: string, labelNames: string[], samples: (overview: Overview) => Sample[]];

const perCatalogue = (help: string, value: (catalogue: CatalogueOverview) => number): Reading => [
  help,
  // Prometheus sets a label `instance` itself.
  ['catalogue'],
  ({ catalogues }) => catalogues.map((it) => [{ catalogue: `${it.instance}/${it.language}` }, value(it)]),
];

/** Read from the store, so every process tells the same. */
const GAUGES: Record<string, Reading> = {
  ingest_backlog_jobs: ['Jobs that wait or run.', [], ({ backlog }) => [[{}, backlog.jobs]]],
  ingest_backlog_age_seconds: ['The age of the oldest of them.', [], ({ backlog }) => [[{}, backlog.oldestSeconds]]],
  ingest_failed_jobs: ['Jobs that ran out of attempts.', [], ({ backlog }) => [[{}, backlog.failed]]],
  ingest_target_lag: [
    'How many sequence numbers a target is behind.',
    ['target'],
    ({ targets }) => targets.map(({ target, lag }) => [{ target }, lag]),
  ],
  ingest_records: perCatalogue('Records in the catalogue.', (it) => it.records),
  ingest_waiting_variants: perCatalogue('Variants that lack their product.', (it) => it.waiting),
  ingest_stored_rejects: perCatalogue('Stored rejects.', (it) => it.rejects),
  ingest_open_full_imports: perCatalogue('Rebuilds that wait for their switch.', (it) => it.openImports.length),
  ingest_last_good_import_timestamp_seconds: [
    'When the last good import of an owner ended, in Unix time.',
    ['catalogue', 'owner'],
    ({ goodImports }) =>
      goodImports.map(({ catalogue, owner = '', at }) => [{ catalogue, owner }, Date.parse(at) / 1000]),
  ],
};

export class Metrics {
  readonly registry = new Registry();
  private readonly registers = [this.registry];
  private readonly documents = new Counter({
    name: 'ingest_documents_total',
    help: 'Items that this process has stored, by outcome: accepted, stale or rejected.',
    labelNames: ['outcome'],
    registers: this.registers,
  });
  private readonly requests = new Histogram({
    name: 'ingest_http_request_seconds',
    help: 'The time to answer a request.',
    labelNames: ['route', 'status'],
    registers: this.registers,
  });
  private readonly up = new Gauge({
    name: 'ingest_store_up',
    help: 'Whether the store answers.',
    registers: this.registers,
  });
  private readonly gauges = Object.entries(GAUGES).map(
    ([name, [help, labelNames, samples]]) =>
      [new Gauge({ name, help, labelNames, registers: this.registers }), samples] as const,
  );

  constructor() {
    collectDefaultMetrics({ register: this.registry });
    this.countOutcome({});
  }

  countOutcome({ report, stale = 0 }: Outcome): void {
    const { read = 0, rejected = 0 } = report ?? {};
    this.documents.inc({ outcome: 'accepted' }, read - rejected - stale);
    this.documents.inc({ outcome: 'stale' }, stale);
    this.documents.inc({ outcome: 'rejected' }, rejected);
  }

  countRequest(route: string, status: number, seconds: number): void {
    this.requests.observe({ route, status }, seconds);
  }

  /** Without an overview the store is down, and its gauges keep their last values. */
  text(overview: Overview | undefined): Promise<string> {
    this.up.set(overview ? 1 : 0);
    for (const [gauge, samples] of this.gauges)
      for (const sample of overview ? samples(overview) : []) gauge.set(...sample);
    return this.registry.metrics();
  }
}
