import { z } from 'zod';
import type { TypeSettings } from '../fields/explicit-types.js';
import type { FamilyRules } from './family-rules.js';

/** How documents are read. Plain data, so that it can travel to threads and in jobs. */
export interface NormalizeOptions {
  /** For documents that name no shop. */
  shop?: string;
  /** Settles `1,299` and `03/04/2025`. A language tag such as `de` or `en-US`. */
  locale?: string;
  /** The zone of times that name none. Default `UTC`. */
  timezone?: string;
  /** Whether a value that cannot be cast rejects its document (the default) or is left out. */
  onInvalid?: 'reject' | 'drop';
  /** Explicit types, by field name or `prefix_*`. */
  types?: TypeSettings;
}

export interface NormalizerSettings extends NormalizeOptions {
  /** For items that bring no family rules of their own. */
  family?: FamilyRules;
}

function holds(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}

/** A locale that `Intl` does not know would fall back to the machine's. */
const localeSchema = z
  .string()
  .overwrite((locale) => locale.replace('_', '-'))
  .refine(
    (locale) => holds(() => Intl.NumberFormat.supportedLocalesOf(locale).length > 0),
    'Expected a language tag such as de or en-US.',
  );

const timezoneSchema = z
  .string()
  .refine(
    (timeZone) => holds(() => Boolean(new Intl.DateTimeFormat('en', { timeZone }))),
    'Expected a time zone such as UTC or Europe/Berlin.',
  );

export const settingsSchema = z.object({
  shop: z.string().trim().min(1, 'Expected the id of a shop, such as 1.').optional(),
  locale: localeSchema.optional(),
  timezone: timezoneSchema.optional(),
  onInvalid: z.enum(['reject', 'drop']).optional(),
});
