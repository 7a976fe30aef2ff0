/** Whether all values of something without a type would do as numbers, or as dates. */
import { type Conventions, Refusal } from '../../fields/cast.js';
import { castDate } from '../../fields/dates.js';
import type { Scalar } from '../../fields/json.js';
import { castFloat } from '../../fields/numbers.js';

/** Each holds until a value shows otherwise. */
export interface Likeness {
  numbers: boolean;
  whole: boolean;
  dates: boolean;
}

export const likeAnything = (): Likeness => ({ numbers: true, whole: true, dates: true });

/** Leading zeros, a plus, and the length of a barcode mark a code, which is no quantity. */
const CODE = /^\s*(?:0\d|\+|\d{12})/;
const NAME_OF_A_CODE = /(?:id|ean|gtin|upc|isbn|sku|mpn|zip|plz|code|nr|_no|nummer|number|phone)s?\d*$/i;

const fits = (result: unknown): boolean => !(result instanceof Refusal) || result.code === 'ambiguous-value';

export function narrow(likeness: Likeness, value: Scalar, conventions: Conventions): void {
  if (likeness.numbers) {
    const number = castFloat(value, conventions);
    likeness.numbers = fits(number) && !(typeof value === 'string' && CODE.test(value));
    likeness.whole &&= Number.isInteger(number);
  }
  likeness.dates &&=
    typeof value === 'string' && /\d{4}/.test(value) && /\D/.test(value) && fits(castDate(value, conventions));
}

export function addLikeness(likeness: Likeness, later: Likeness): void {
  likeness.numbers &&= later.numbers;
  likeness.whole &&= later.whole;
  likeness.dates &&= later.dates;
}

export const namesACode = (name: string): boolean => NAME_OF_A_CODE.test(name);
