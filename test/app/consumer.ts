// Compiled and never run. Each `@ts-expect-error` fails the compilation if its line is accepted.
import {
  assemble,
  type CatalogRecord,
  type Document,
  type ExactNumber,
  type IngestOptions,
  ingest,
  type NormalizeOptions,
  openCatalogue,
  type SearchRecord,
} from 'catalog-ingest';

declare function is<Type>(value: Type): void;
declare const document: Document;

await ingest('feed.csv', {
  state: 'shop',
  full: true,
  to: ['changes.ndjson'],
  out: 'records.ndjson',
  headerRow: 2,
  maxRejects: '5%',
  now: new Date(),
  onRecord(record) {
    is<string>(record.es_id);
    is<number>(record.sequence);
    is<number>(record.price ?? 0);
    is<number | ExactNumber | undefined>(record.stock);
    is<string | string[] | undefined>(record.ean);
    is<string | undefined>(record.longdesc);
    is<string | undefined>(record.category?.[0]?.catid);
    is<string | undefined>(record.attributeFloat?.[0]?.id);
    is<string | undefined>(record.attributes?.[0]?.id);
    is<unknown>(record.any_other_field);
    // @ts-expect-error
    is<string | undefined>(record.price);
    // @ts-expect-error
    is<number>(record.es_id);
  },
});
// @ts-expect-error
await ingest('feed.csv', { langauge: 'en' });
// @ts-expect-error
await ingest('feed.csv', { format: 'yaml' });
// @ts-expect-error
await ingest('feed.csv', { full: 'yes' });

const catalogue = await openCatalogue('shop', { language: 'en', shop: '1' });
is<number>((await catalogue.push([{ id: 'mug' }])).accepted);
is<SearchRecord | undefined>(await catalogue.get('product', 'mug'));
for await (const change of catalogue.changes(7)) is<true | undefined>(change.deleted);
for (const record of assemble(document)) is<string>(record.es_id);

// In the first release, a record and a document were one type.
is<CatalogRecord>(document);
is<CatalogRecord>({ id: 'mug', type: 'product', colour: ['blue'] });
is<Document[]>(assemble(document));
is<IngestOptions>({ onRecord: (record: CatalogRecord) => is<Document>(record) });
is<NormalizeOptions>({} as IngestOptions);
