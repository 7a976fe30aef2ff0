/** Finds the element that is one row in the start of an XML feed. */
import { SaxesParser } from 'saxes';
import { foldName } from '../row.js';

const BY_ROOT = new Map([
  ['rss', 'item'],
  ['rdf', 'item'],
  ['feed', 'entry'],
]);
const USUAL = /^(?:item|shopitem|entry|product|produkt|article|artikel|offer|row|record)$/;

/** RSS and Atom say which it is. Else an element with a usual name, or the outermost that repeats, or the first. */
export function detectRowElement(head: string): string | undefined {
  const parser = new SaxesParser();
  const open: string[] = [];
  /** Elements that hold others or have attributes. */
  const found = new Map<string, { name: string; depth: number; count: number }>();
  let root = '';
  let justOpened = false;
  parser.on('error', () => {});
  parser.on('opentag', ({ name }) => {
    root ||= foldName(name);
    open.push(name);
    justOpened = true;
  });
  parser.on('closetag', ({ name, attributes }) => {
    const depth = open.length;
    if (depth > 1 && depth < 10 && (!justOpened || Object.keys(attributes).length > 0)) {
      const element = found.get(`${depth} ${name}`) ?? { name, depth, count: 0 };
      found.set(`${depth} ${name}`, { ...element, count: element.count + 1 });
    }
    open.pop();
    justOpened = false;
  });
  parser.write(head);
  const elements = [...found.values()].sort((a, b) => a.depth - b.depth || b.count - a.count);
  const standard = BY_ROOT.get(root);
  if (elements.some(({ name }) => foldName(name) === standard)) return standard;
  const usual = elements.find(({ name }) => USUAL.test(foldName(name)));
  const repeated = elements.find(({ count }) => count > 1);
  const nested = usual && repeated && repeated.depth < usual.depth;
  return ((nested ? repeated : usual) ?? (standard ? undefined : (repeated ?? elements[0])))?.name ?? standard;
}
