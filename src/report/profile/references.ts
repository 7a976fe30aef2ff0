/** Finds the categories, or the manufacturers, that documents name and that no document is. */
import { counted } from '../../common/text.js';
import type { Finding } from '../tally.js';
import {
  addOccurrences,
  advise,
  entryOf,
  excerpt,
  noOccurrences,
  type Occurrences,
  type Origin,
  see,
} from './occurrences.js';

/** A feed that sends more gets no such advice, since any id might be among the forgotten ones. */
const MAX_SENT = 100_000;
const MAX_MISSING = 20_000;

export interface ReferencesData {
  sent: Set<string>;
  /** Named, and not sent so far. */
  missing: Map<string, Occurrences>;
}

export class ReferenceProfile {
  readonly data: ReferencesData = { sent: new Set(), missing: new Map() };

  constructor(private readonly type: 'category' | 'manufacturer') {}

  addSent(id: string): void {
    if (this.data.sent.size <= MAX_SENT) this.data.sent.add(excerpt(id));
    this.data.missing.delete(excerpt(id));
  }

  /** Shops write "none" as an empty id, or as 0. */
  addNamed(name: unknown, origin: Origin): void {
    const id = typeof name === 'string' ? excerpt(name.trim()) : '';
    const missing = id !== '' && id !== '0' && this.missing(id);
    if (missing) see(missing, origin, id, 1);
  }

  merge(later: ReferencesData): void {
    for (const id of later.sent) this.addSent(id);
    for (const [id, seen] of later.missing) {
      const missing = this.missing(id);
      if (missing) addOccurrences(missing, seen, 1);
    }
  }

  advise(): Finding[] {
    const { sent, missing } = this.data;
    if (missing.size === 0 || sent.size > MAX_SENT) return [];
    const commonestFirst = [...missing.values()].sort((a, b) => b.count - a.count);
    const all = `${missing.size === MAX_MISSING ? 'at least ' : ''}${counted(missing.size, 'such id')}`;
    const message =
      sent.size > 0
        ? `No valid ${this.type} has this id (${all} in all). Send the ${this.type}, mend its errors, or correct the id.`
        : `The feed holds no valid ${this.type} at all (${all} named). Send them if search should find them too.`;
    return [advise(`unknown-${this.type}`, undefined, commonestFirst, message)];
  }

  private missing(id: string): Occurrences | undefined {
    return this.data.sent.has(id) ? undefined : entryOf(this.data.missing, id, MAX_MISSING, noOccurrences);
  }
}
