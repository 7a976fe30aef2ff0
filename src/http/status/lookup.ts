/** The status page's look-up by id. */
import { labelOf } from '../../catalogue/catalogue.js';
import type { TargetLag } from '../../catalogue/delivery/delivery.js';
import { counted } from '../../common/text.js';
import type { Document } from '../../documents/document.js';
import { shorten } from '../../documents/findings.js';
import { stringifyJson } from '../../json/exact.js';
import { type Content, html, type Markup } from '../../report/page/markup.js';
import { badge, note } from '../../report/page/parts.js';
import { arrivalOf, errorsOf, replayButton } from './rejects.js';
import type { Trace } from './trace.js';
import { type Chosen, idLink } from './view.js';
import { visibilityOf } from './visibility.js';

const SHORT_VALUE = 60;
const MAX_VALUE_LENGTH = 5000;
const MAX_MEMBERS = 500;
const MAX_VARIANTS_SHOWN = 50;
const MAX_VARIANTS_UNFOLDED = 4;

export function lookUpSection(chosen: Chosen, targets: TargetLag[]): Content {
  const { catalogue, id, traces } = chosen;
  const form = html`<form role="search">
<input type="hidden" name="instance" value="${catalogue.instance}"><input type="hidden" name="language" value="${catalogue.language}">
<input type="search" name="id" value="${id}" aria-label="Id" placeholder="Id of a product, variant, category…" required autocapitalize="off" spellcheck="false">
<button>Look up</button></form>`;
  if (id === '') return form;
  if (traces.length > 0) return [form, traces.map((trace) => answer(trace, chosen, targets))];
  return html`${form}<div class="answer error"><p><b>Not visible: ${labelOf(catalogue)} holds no document and no reject with the id "${id}".</b></p>
${note('Check that the shop sends it, and to this instance and language. A line that could not be read is listed among the rejects without an id.')}</div>`;
}

function answer(trace: Trace, chosen: Chosen, targets: TargetLag[]): Markup {
  const { id, type, document, record, from, product, members, rejects } = trace;
  const { sentence, tone } = visibilityOf(trace);
  const behind = record ? targets.filter(({ lag }) => lag > 0) : [];
  return html`<div class="answer ${tone}">
<p><b>${sentence}</b></p>
${note([
  html`${type ?? 'no type'} <code>${id}</code>`,
  (record ?? document)?.title !== undefined && ` · ${shorten((record ?? document)?.title ?? '')}`,
  product && html` · of the product ${idLink(chosen.catalogue, product.id)}`,
  from && ` · from ${from.source}:${from.line}`,
])}
${behind.map(({ target, lag }) => note(`${target} is up to ${counted(lag, 'change')} behind, and may not have this record yet.`))}
${rejects.map((reject) => [errorsOf(reject), html`<p>${arrivalOf(reject)}</p>`, replayButton(chosen, reject), folded('Rejected input', shorten(reject.raw, 10 * MAX_VALUE_LENGTH))])}
<div class="pair">${document && folded('Stored document', asLines(document), true)}${record && folded('Record', asLines(record), true)}</div>
${members.length > 0 && variantsOf(trace, chosen)}
</div>`;
}

function variantsOf({ members, variants }: Trace, { catalogue }: Chosen): Markup {
  const shown = members.slice(0, MAX_VARIANTS_SHOWN).map(({ id, document, record }) => {
    const variant = (record ?? document) as Document;
    const lack = !record ? 'waiting' : !variant.active ? 'inactive' : !variant.onstock && 'out of stock';
    const state = lack ? badge('warning', lack) : badge('good', 'can be bought');
    const title = html`${variant.isPseudo ? 'Pseudo variant' : 'Variant'} <code>${id}</code> ${state}`;
    return folded(title, [html`${idLink(catalogue, id)}\n`, asLines(variant)]);
  });
  if (shown.length <= MAX_VARIANTS_UNFOLDED) return html`${shown}`;
  const cut =
    variants.length > shown.length && note(`These are the first ${shown.length}. Look up any other by its id.`);
  return html`<details class="group"><summary><span>${counted(variants.length, 'variant')}</span></summary>${shown}${cut}</details>`;
}

const folded = (title: Content, text: Content, open = false): Markup =>
  html`<details${open && html` open`}><summary><span>${title}</span></summary><pre tabindex="0">${text}</pre></details>`;

/** One member a line, the short ones first, so that flags and prices show without scrolling. */
function asLines(document: Document): Content {
  const members = Object.entries(document).map(([name, value]) => [name, stringifyJson(value)] as const);
  const lines = members
    .sort(([, a], [, b]) => Number(a.length > SHORT_VALUE) - Number(b.length > SHORT_VALUE))
    .slice(0, MAX_MEMBERS)
    .map(([name, text]) => html`<small>${JSON.stringify(shorten(name))}:</small> ${shorten(text, MAX_VALUE_LENGTH)}\n`);
  return [lines, members.length > MAX_MEMBERS && '…'];
}
