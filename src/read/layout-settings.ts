import { z } from 'zod';
import { FORMATS } from './row.js';

const SEPARATORS: Record<string, string> = { tab: '\t', '\\t': '\t', comma: ',', semicolon: ';', pipe: '|' };

/** A `Layout` as users write it, in flags and in pipeline files. */
export const layoutSchema = z.object({
  format: z
    .enum([...FORMATS, 'tsv'])
    .transform((format) => (format === 'tsv' ? 'csv' : format))
    .optional(),
  separator: z
    .string()
    .overwrite((name) => SEPARATORS[name] ?? name)
    .regex(/^[^"\r\n ]$/, 'Expected one character, or the word tab.')
    .optional(),
  headerRow: z.int().min(1).optional(),
  rows: z.string().min(1).optional(),
});
