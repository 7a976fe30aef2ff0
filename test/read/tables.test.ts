/** Which table a feed holds, and where it ends. */
import { expect, test } from 'vitest';
import { read } from './support.js';

const TABLE = 'id;title;price\nA1;Tasse;7,50\nA2;Kanne;12,90\n';
const TITLES_FIRST = 'title,id,price\nBlue mug,1,7.50\nRed jug,2,12.90\n';

test.each([
  [TABLE, 'Summe;2 Artikel;20,40\n'],
  [TABLE, '\nTotal (2 items);;20,40 €'],
  [TABLE, ';Gesamt:;20,40\n'],
  [TABLE, ';;20,40\n'],
  [TABLE, 'Summe;;20,40\n\n* Preise inkl. MwSt.;;\nStand: 24.12.2025'],
  [TABLE, '2 rows\n'],
  [TABLE.replaceAll(',', '.').replaceAll(';', ','), 'Prices include VAT, subject to change\n'],
  [TITLES_FIRST, 'Total,,20.40\n© Example Ltd\n'],
])('a footer is left out: %# %j', async (table, footer) => {
  const { rows, said } = await read(table + footer);
  const lines = footer.split('\n').filter(Boolean);
  expect([rows.length, said]).toEqual([2, lines.map(() => expect.stringMatching(/^row-skipped/))]);
});

test.each([
  [TABLE, 'Total;Motoröl 5W-30;9,90\n'],
  [TABLE, 'Exportiert von;Lager Nord\n'],
  [TABLE, 'Error while reading the database\n'],
  [TABLE, 'A3,Große rote Kanne,7.50\n'],
  [TITLES_FIRST, 'Total,3,9.90\n'],
  [TITLES_FIRST, 'All prices include value added tax\n'],
])('a doubtful last row is a reject: %# %j', async (table, footer) => {
  const { values, rejected, said } = await read(table + footer);
  expect([values.length, rejected, said]).toEqual([2, [4], []]);
});

test.each([
  [TABLE, 'A3;Total;5\n'],
  [TABLE, 'AB 3;Sieb;5\n'],
  [TABLE, 'gift card;Gutschein;50\n'],
  [TABLE, 'SUM-1;Sieb;5\n'],
  [TABLE, 'Total;Öl;5\nA4;Sieb;5\n'],
  [TITLES_FIRST, 'Total Recall,3,9.90\n'],
])('a product stays one: %# %j', async (table, rest) => {
  const { values, said } = await read(table + rest);
  expect([values.length, said]).toEqual([1 + rest.split('\n').length, []]);
});

test('a row that was cut off within its title is no footnote', async () => {
  await expect(read(`${TITLES_FIRST}Large green coffee mu`)).rejects.toThrow('cut off');
});

const PLAIN = [
  ['Nr', 'Ware', 'Betrag'],
  ['A1', 'Tasse, blau', '7,50'],
  ['A2', 'Kanne, rot', '12,90'],
];

test.each([0, 1, 5].flatMap((header) => [0, 1, 5].map((rows) => [header, rows])))(
  'a header with %i empty cells at its end is found over rows with %i',
  async (header, rows) => {
    const lines = PLAIN.map((cells, n) => cells.join(';') + ';'.repeat(n === 0 ? header : rows));
    for (const title of ['', 'Liste;;\n', 'Datum;24.12.2025\nLager;7\n']) {
      const { values, said } = await read(`${title}${lines.join('\n')}\n`);
      expect([values[0], said]).toEqual([{ Nr: 'A1', Ware: 'Tasse, blau', Betrag: '7,50' }, []]);
    }
  },
);

test('the length of lines changes nothing', async () => {
  const long = 'a, b '.repeat(150_000).trim();
  const { values } = await read(`Liste\nNr;Ware\n1;${long}\n2;${long}\n`);
  expect(values.map(({ Ware }) => Ware === long)).toEqual([true, true]);
  const rows = Array.from({ length: 3000 }, (_, id) => ({ id: `${id}`, text: 'x'.repeat(300) }));
  const xml = rows.map(({ id, text }) => `<ware><id>${id}</id><text>${text}</text></ware>`).join('');
  for (const feed of [`<?xml version="1.0"?>\n<x>${xml}</x>`, `{\n"list":${JSON.stringify(rows)}}`]) {
    expect((await read(feed)).values).toEqual(rows);
  }
});

test.each([
  ['a;b,c\n1;2,3\n', /\["a","b,c"\] with the separator ";", or \["a;b","c"\] .* --separator/],
  [`id;name\nc1;Küche\nc2;Bad\n\n${TABLE}`, /line 1 \(id, name\) and line 5 \(id, title, price\)/],
  [`${TABLE}\nid;name\nc1;Küche\n`, /line 1 \(id, title, price\) and line 5 \(id, name\)/],
  ['<x><a><id>1</id></a><a><id>2</id></a><b><id>1</id></b><b><id>2</id></b></x>', /<a> or the <b> .* --rows/],
])('two likely readings are both named: %j', (feed, message) => expect(read(feed)).rejects.toThrow(message));

test('a second line of names is no product', async () => {
  expect((await read('id;title\nArtikelnummer;Bezeichnung\nA1;Tasse\n')).rejected).toEqual([2]);
});

const list = (name, count, content = '<id>0</id>') => `<${name}>${content}</${name}>`.repeat(count);

test.each([
  ['categories', `<x><categories>${list('category', 30_000)}</categories>${list('ware', 2, '<id>1</id>')}</x>`],
  ['BMEcat', `<BMECAT><T>${list('CATALOG_STRUCTURE', 30_000)}${list('ARTICLE', 2, '<id>1</id>')}</T></BMECAT>`],
  [
    'items of two lists',
    `<x><categories>${list('item', 3)}</categories><all>${list('item', 2, '<id>1</id>')}</all></x>`,
  ],
  ['products in categories', `<x>${list('category', 2, list('product', 1, '<id>1</id>'))}</x>`],
])('the rows of XML are found among %s', async (_, feed) => {
  expect((await read(feed)).values).toEqual([{ id: '1' }, { id: '1' }]);
});

test('16,384 columns are read, and one more is refused', async () => {
  const names = (count) => Array.from({ length: count }, (_, n) => `c${n}`);
  const forms = [
    (all) => `${all.join()}\n${all.map(() => 1).join()}\n`,
    (all) => `<x><item>${all.map((name) => `<${name}>1</${name}>`).join('')}</item></x>`,
  ];
  for (const form of forms) {
    expect(Object.keys((await read(form(names(16_384)))).values[0])).toHaveLength(16_384);
    await expect(read(form(names(16_385)))).rejects.toThrow('16,384 columns');
  }
});
