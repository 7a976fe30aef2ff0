import type { NormalizerSettings } from '../documents/settings.js';
import type { Layout } from '../read/row.js';

/** What a run can set on the command line or in a pipeline file. Plain data. */
export interface RunSettings extends NormalizerSettings, Layout {
  encoding?: string;
  /** Default `true`. */
  pseudoVariants?: boolean;
  /** Which texts a pipeline takes from a feed that has several languages. Default `de`. */
  language?: string;
  /** The feeds hold partial updates, so nothing is defaulted and no row needs a type or a title. */
  partial?: boolean;
}
