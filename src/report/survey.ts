import type { Document } from '../documents/document.js';
import type { Place } from '../documents/findings.js';
import type { Normalizer } from '../documents/normalize.js';
import type { JsonObject } from '../fields/json.js';
import type { Report } from './tally.js';

/** Survives `structuredClone`. */
export type SurveyData = object;

/** What only the whole feed shows. Each chunk has its own, and the run merges them in feed order. */
export class Survey {
  constructor(readonly normalizer: Normalizer) {}

  /** A valid document, and what it was made from. */
  add(_sent: JsonObject, _document: Document, _place: Place): void {}

  /** An active product none of whose variants is active and in stock. */
  addUnbuyable(_id: string, _place: Place): void {}

  data(): SurveyData {
    return {};
  }

  merge(_later: SurveyData): void {}

  /** The report with the advice and the statistics added. */
  complete(report: Report): Report {
    return report;
  }
}
