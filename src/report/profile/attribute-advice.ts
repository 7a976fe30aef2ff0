import { counted } from '../../common/text.js';
import type { Finding } from '../tally.js';
import type { Attribute } from './attributes.js';
import { namesACode } from './inferred-type.js';
import { advise, type Occurrences } from './occurrences.js';

export function adviseOnAttribute({ id, documents, lists, titles, inferredType }: Attribute): Finding[] {
  const findings: Finding[] = [];
  const asText = lists.get('attributeStr');
  if (lists.size > 1) {
    const message = `Sent ${uses(lists, (list) => `in ${list}`)}. A filter looks in one list only: send it in one.`;
    findings.push(advise('attribute-types', id, [...lists.values()], message, documents.count));
  } else if (asText && inferredType.numbers && ![id, ...titles.keys()].some(namesACode)) {
    const message = `Holds only numbers, which as text sort 10 before 9 and give no range filter. Send it in ${inferredType.whole ? 'attributeInt' : 'attributeFloat'}.`;
    findings.push(advise('numbers-as-text', id, [asText], message));
  }
  if (titles.size > 1) {
    const message = `Titled ${uses(titles, (title) => `"${title}"`)}. A filter shows one title: send the same everywhere.`;
    findings.push(advise('attribute-titles', id, [...titles.values()], message, documents.count));
  }
  return findings;
}

function uses(byName: Map<string, Occurrences>, word: (name: string) => string): string {
  return Array.from(byName, ([name, { count }]) => `${word(name)} by ${counted(count, 'document')}`).join(', ');
}
