/** Reduces a column's name to what it says: `masterData.current.name.de-DE` and `Product Name *` both say "name". */

export interface ColumnName {
  /** Its letters and digits in lower case, without accents, wrappers, language, currency and remarks. */
  key: string;
  /** The same without words such as "product" at either end. */
  core: string;
  /** Where the name ends in one. */
  language?: string;
}

const WRAPPER =
  /^(?:values?|data|translated|masterdata|current|staged|nodes?|edges|fields|attributes|details?|info|default|variant|list|items?)$/;
const LANGUAGE =
  /(?:^|[-_ .([])(de|en|fr|es|it|nl|pt|pl|cs|sk|da|sv|fi|ru)(?:[-_][a-z]{2}(?:-[a-z]+)?)?[)\]]?(?=$|\.(?:value|data)$)/i;
const CURRENCY = /(?<=\S)[-_ .]+(?:in )?(?:eur|euro|usd|gbp|chf|pln|czk|dkk|sek|nok|brl|cad|aud)$/i;
/** Remarks such as `(0/1)` or `(kg)`. One that says net or gross tells prices apart, and stays. */
const REMARK = /\((?![^)]*(?:net|brut|gross|in[ck]l|ex[ck]l|zzgl|ht|ttc))[^)]*\)|\[non editable\]/gi;
const THING = 'product|produkt|produit|prodotto|produto|item|article|artikel|articulo|articolo|artigo|variante?';
const BEFORE = new RegExp(
  `^(?:aw|merchant|std|current|ox)?(?:products(?=name|price|model|quantity|status|image|description|ean)|${THING})?(?=..)`,
);
const AFTER = new RegExp(`(?<=..)(?:(?:d[eiou]l?|des|van|dell|del)?(?:${THING})[os]?|gesamt|total)$`);

const lettersOf = (text: string): string =>
  text
    .normalize('NFKD')
    .toLowerCase()
    .replaceAll('ß', 'ss')
    .replace(/[^\p{L}\p{N}]/gu, '');

export function readName(steps: string[]): ColumnName {
  const path = steps.map((step) => step.replace(/^@?\w+:(?=\S)/, '').replaceAll('.', ' ')).join('.');
  const language = LANGUAGE.exec(path);
  const hasLanguage = language !== null && language.index > 0;
  const plain = (hasLanguage ? path.replace(LANGUAGE, '') : path).replace(REMARK, '').trim().replace(CURRENCY, '');
  const words = plain.split('.').map(lettersOf);
  // `allImages.images.image` and `categories.category` say one thing.
  const wraps = (word: string, index: number): boolean =>
    WRAPPER.test(word) || word.replace(/^all|ies$|e?s$|n$/g, '').startsWith(words[index + 1]?.slice(0, -1) || '#');
  const kept = words.filter((word, index) => !wraps(word, index));
  const key = kept.length > 0 ? kept.join('') : (words.at(-1) as string);
  return {
    key,
    core: key.replace(BEFORE, '').replace(AFTER, ''),
    language: hasLanguage ? language[1]?.toLowerCase() : undefined,
  };
}

/** A name for a field or an attribute, made from a column's. */
export function slugOf(name: string): string {
  const letters: Record<string, string> = { ä: 'ae', ö: 'oe', ü: 'ue', ß: 'ss' };
  return name
    .replace(/(?<=[a-z])(?=[A-Z])/g, '_')
    .toLowerCase()
    .replace(/[äöüß]/g, (letter) => letters[letter] as string)
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .replace(/^_|_$/g, '');
}
