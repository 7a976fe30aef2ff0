/** Says in a sentence why a document can or cannot be found in the shop. */

import { counted } from '../../common/text.js';
import { canBeBought } from '../../records/attributes.js';
import type { Tone } from '../../report/page/page.js';
import type { Stored, Trace } from './trace.js';

export function visibilityOf(trace: Trace): { sentence: string; tone: Tone } {
  const obstacle = absenceOf(trace) ?? flagsOf(trace) ?? familyOf(trace);
  const ignored = ignoredUpdateOf(trace);
  if (obstacle) return { sentence: `Not visible: ${obstacle}${ignored ? `, and ${ignored}` : ''}.`, tone: 'error' };
  if (trace.variants.length > 0 && !offersAny(trace.members)) {
    const first = `the first ${counted(trace.members.length, 'variant')}`;
    return { sentence: `Perhaps not visible: ${first} cannot be bought, and the rest were not read.`, tone: 'warning' };
  }
  if (ignored) return { sentence: `Visible as it was before: ${ignored}.`, tone: 'warning' };
  if (trace.record?.hideOnLists)
    return { sentence: 'Visible in search, but not on lists: "hideOnLists" is true.', tone: 'warning' };
  const stock = trace.type === 'variant' ? ' and in stock' : trace.type === 'product' ? ' and can be bought' : '';
  return { sentence: `Visible: it is active${stock}.`, tone: 'good' };
}

const wasRejected = ({ rejects }: Stored): boolean =>
  rejects.some(({ errors }) => errors[0]?.code !== 'refused-by-target');

/** Why there is no record, here or at a target. */
function absenceOf(it: Stored & Partial<Trace>): string | undefined {
  const { document, record, product } = it;
  const refusal = it.rejects.find(({ errors }) => errors[0]?.code === 'refused-by-target');
  if (refusal) return `${refusal.source} refused its record`;
  if (document && product && !product.document) {
    const fate = wasRejected(product) ? 'was rejected' : product.deleted ? 'was deleted' : 'has not arrived';
    return `it is waiting for its product "${product.id}", which ${fate}`;
  }
  if (record) return undefined;
  if (document) return 'it is stored, and its record is still being assembled';
  if (it.deleted) return it.from ? 'it was deleted' : 'it was deleted by a full import that did not name it';
  if (wasRejected(it)) return 'it was rejected';
  if (it.stale) return 'it was deleted';
  return `it has not arrived, though ${counted(it.variants.length, 'variant')} of it did`;
}

function flagsOf({ record }: Stored, subject = 'it'): string | undefined {
  if (record?.active === false) return `${subject} is inactive`;
  if (record?.hidden === true) return `${subject} is hidden`;
  return record?.searchable === false ? `${subject} is not searchable` : undefined;
}

function familyOf({ type, record, product, members, variants }: Trace): string | undefined {
  if (!record || (type !== 'product' && !product)) return undefined;
  if (product)
    return flagsOf(product, `its product "${product.id}"`) ?? (record.onstock ? undefined : 'it is out of stock');
  if (variants.length === 0) return record.onstock ? undefined : 'it is out of stock';
  const unread = variants.length > members.length;
  return unread || offersAny(members) ? undefined : 'all of its variants are inactive or out of stock';
}

const offersAny = (members: Stored[]): boolean => members.some(({ document }) => document && canBeBought(document));

/** What was sent after the version that counts, and changed nothing. */
function ignoredUpdateOf(it: Stored): string | undefined {
  const updates: string[] = [];
  if (wasRejected(it) && (it.document ?? it.deleted)) updates.push('a later update was rejected');
  if (it.stale) {
    const { revision, highest, sender } = it.stale;
    updates.push(
      `an update${sender ? ` from ${sender}` : ''} was ignored as stale, since its revision ${revision} is below ${highest}`,
    );
  }
  return updates.length > 0 ? updates.join(', and ') : undefined;
}
