/** Guesses which column is which standard field, from its name in English or German and from what it holds. */

import { STANDARD_TYPES } from '../../documents/document.js';
import { CastError, castBool, conventionsOf } from '../../fields/cast.js';
import type { Scalar } from '../../json/exact.js';
import { isNumber, type Profile } from './profile.js';

const scalars = ({ kind }: Profile): boolean => kind !== 'empty' && kind !== 'objects';
const single = (column: Profile): boolean => scalars(column) && !column.isList;
const words = (column: Profile): boolean => single(column) && ['text', 'prose', 'code'].includes(column.kind);
const numbers = (column: Profile): boolean => single(column) && ['whole', 'number'].includes(column.kind);
const money = (column: Profile): boolean =>
  single(column) && column.values.filter(isNumber).length * 2 > column.values.length;
const flags = (column: Profile): boolean =>
  single(column) && column.values.every((value) => !(castBool(value as Scalar, conventionsOf()) instanceof CastError));
const types = (column: Profile): boolean =>
  single(column) &&
  column.filled === column.cells.length &&
  column.values.every((value) => STANDARD_TYPES.includes(String(value).toLowerCase()));

/** The likelier names first. */
const ROLES = {
  type: ['type', types],
  parent: [
    'parent(id|sku|number|code)?|itemgroupid|(vater|haupt|eltern|master|main|stamm)(artikel|produkt|product)?(nr|nummer|number|id|sku)|(vater|haupt|eltern)artikel',
    single,
  ],
  id: [
    'id; (variant|product|produkt|item|article|artikel|object)id; sku; (order|article|artikel|art|item|product|produkt|bestell|part)(number|nummer|nr|no|code|sku); uniqid|uniqueid|uuid|guid|nr|nummer|code|reference|referenz|asin; ean|gtin|upc|isbn|barcode',
    single,
  ],
  title: [
    'title|titel; name; (product|produkt|item|article|artikel)(name|title|titel); (artikel|produkt)?bezeichnung1?; artikel|produkt|product',
    words,
  ],
  price: [
    'price|preis; (sale|sales|selling|retail|final|unit|gross)price|(verkaufs|brutto|vk)preis|vk|vkbrutto|preisbrutto; (price|preis|vk)(in)?(eur|euro|usd|gbp|chf|amount|value|netto); (regular|list|net)price|(listen|netto)preis',
    money,
  ],
  shortdesc: ['short(desc|description)|kurz(beschreibung|text)|summary', words],
  longdesc: ['(long|product)?(desc|description)|(lang|artikel|produkt)?beschreibung|langtext', words],
  url: ['(product|produkt|artikel)?(url|link)|deeplink', single],
  picture_url_main: ['pictureurlmain; (main|product|produkt)?(image|img|picture|photo|bild)(url|link|src)?1?', single],
  manufacturer_title: ['manufacturertitle|(brand|manufacturer)(name)?|marke|hersteller(name)?; vendor|supplier', words],
  ean: ['ean(13|code|nr)?|gtin|upc|barcode', scalars],
  category: ['categor(y|ies)(name|path)?|kategorien?|warengruppe', scalars],
  searchkeys: ['searchkeys|tags|keywords|suchbegriffe|schlagworte', scalars],
  stock: ['stock|quantity|qty|inventory|(lager)?bestand', (column) => single(column) && column.kind === 'whole'],
  active: ['(is)?active|aktiv|enabled|published', flags],
  onstock: ['(on|in)stock|available|lieferbar|verfügbar|auflager', flags],
  rating: ['rating|bewertung', numbers],
  soldamount: ['soldamount|sold|verkauft', numbers],
  insert: [
    'insert|created(at)?|(angelegt|erstellt)(am)?',
    (column) => single(column) && column.kind === 'date' && !column.doubtful,
  ],
  shop: ['shop(id)?', (column) => scalars(column) && column.filled === column.cells.length],
} satisfies Record<string, [names: string, fits: (column: Profile) => boolean]>;

export type Roles = Partial<Record<keyof typeof ROLES, Profile>>;

const ATTRIBUTES = /^(?:colou?r|farbe|size|größe|groesse|material|pattern|muster|gender|geschlecht)$/;
/** Numbers that name something, and are not counted with. */
const CODES =
  /(?:^|[^a-z])(?:id|no|nr)$|(?:sku|ean|gtin|upc|isbn|mpn|plz|zip|code|nummer|number|phone|telefon)$|[a-z]Id$/;

const lettersOf = ({ name }: Profile): string => name.toLowerCase().replace(/^\w+:|[^\p{L}\p{N}]/gu, '');
export const isAttribute = (column: Profile): boolean => scalars(column) && ATTRIBUTES.test(lettersOf(column));
export const isCode = ({ name }: Profile): boolean => CODES.test(name) || CODES.test(name.toLowerCase());
const isUnique = (column: Profile): boolean =>
  column.distinct === column.cells.length && column.filled === column.distinct;

export function guessRoles(columns: Profile[]): Roles {
  const roles: Roles = {};
  for (const [role, [names, fits]] of Object.entries(ROLES)) {
    const free = columns.filter((column) => fits(column) && (role === 'ean' || !Object.values(roles).includes(column)));
    const named = names
      .split('; ')
      .flatMap((name) => free.filter((it) => new RegExp(`^(?:${name})$`).test(lettersOf(it))));
    // An id with a few gaps or repeats is still the id, and the feed is at fault. One with many is something else.
    const id = named.find(isUnique) ?? named.find(({ distinct, cells }) => distinct >= cells.length * 0.75);
    const found = role === 'id' ? id : named[0];
    if (found) roles[role as keyof Roles] = found;
  }
  return roles;
}

/** For a sample in which no column is named like a title. */
export function likeliestTitle(columns: Profile[]): Profile | undefined {
  const merit = ({ kind, filled, distinct }: Profile): number =>
    (kind === 'text' ? 3 : kind === 'prose' ? 1 : 0.5) * (filled + distinct);
  return columns.filter(single).sort((a, b) => merit(b) - merit(a))[0];
}

/** As few columns as tell the rows apart, those first that seldom change. Prices, stock and flags never count. */
export function identifyingColumns(title: Profile, columns: Profile[]): [columns: Profile[], repeats: number] {
  const order = ['code', 'text', 'address', 'whole', 'prose'];
  const candidates = columns
    .filter(
      (it) =>
        order.includes(it.kind) &&
        (it.kind !== 'whole' || isCode(it) || isAttribute(it)) &&
        !/pr(?:ice|eis)/i.test(it.name),
    )
    .sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind));
  const repeatsOf = (chosen: Profile[]): number =>
    title.cells.length -
    new Set(title.cells.map((_, row) => JSON.stringify(chosen.map(({ cells }) => cells[row])))).size;
  const chosen = [title];
  let repeats = repeatsOf(chosen);
  while (repeats > 0) {
    const left = candidates.map((column) => repeatsOf([...chosen, column]));
    const fewest = Math.min(...left);
    if (fewest >= repeats) break;
    chosen.push(candidates[left.indexOf(fewest)] as Profile);
    repeats = fewest;
  }
  return [chosen, repeats];
}
