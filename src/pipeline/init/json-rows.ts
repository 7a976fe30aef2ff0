/** Finds the list of rows in a JSON answer that wraps it in several objects, as `_embedded.items` or `data.products.edges`. */
import { createTokenizer } from '../../read/json/tokens.js';

const USUAL =
  /^(?:products?|items?|articles?|artikel|produkte|elements|data|results?|records|rows|entries|edges|nodes|offers|hits|value)$/i;
/** An object with one of these is a row itself, whatever lists it holds. */
const OF_A_ROW = /^(?:id|sku|identifier|price)$/i;

/** `undefined` where the feed is a list of rows already, or its first object is a row. */
export function findJsonRows(head: string): string | undefined {
  if (!head.trimStart().startsWith('{')) return undefined;
  const tokenize = createTokenizer();
  /** For each list of objects, how many tokens it holds. */
  const sizes = new Map<string, number>();
  const path: string[] = [];
  const open: string[] = [];
  let isRow = false;
  try {
    for (const token of tokensOf(head, tokenize)) {
      const listDepth = open.indexOf('startArray');
      if (listDepth >= 0 && open[listDepth + 1] === 'startObject') {
        const list = path.slice(0, listDepth).join('.');
        sizes.set(list, (sizes.get(list) ?? 0) + 1);
      }
      if (token.name === 'keyValue') path[open.length - 1] = token.value;
      if (token.name === 'keyValue' && open.length === 1) isRow ||= OF_A_ROW.test(token.value);
      if (token.name === 'startObject' || token.name === 'startArray') open.push(token.name);
      if (token.name === 'endObject' || token.name === 'endArray') open.pop();
      if (open.length === 0) break;
    }
  } catch {
    // The reader will say what is broken.
  }
  const isUsual = (list: string): boolean => USUAL.test(list.split('.').at(-1) as string);
  const [best] =
    [...sizes].sort(([a, sizeA], [b, sizeB]) => Number(isUsual(b)) - Number(isUsual(a)) || sizeB - sizeA)[0] ?? [];
  const isOneOfSeveralObjects = open.length === 0 && /\}\s*\n\s*\{/.test(head);
  return best === undefined || isRow || (isOneOfSeveralObjects && !isUsual(best)) ? undefined : best;
}

function* tokensOf(
  head: string,
  tokenize: ReturnType<typeof createTokenizer>,
): Generator<ReturnType<typeof tokenize>[number]> {
  for (let start = 0; start < head.length; start += 4096) yield* tokenize(head.slice(start, start + 4096));
}
