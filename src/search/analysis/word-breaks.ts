/** Words as the engine's `standard` tokenizer finds them, by the rules of Unicode's annex 29. */

/** Scripts without spaces between words. A run of one is a token. */
const UNSPACED = String.raw`[[\p{sc=Thai}\p{sc=Lao}\p{sc=Myanmar}\p{sc=Khmer}]&&[\p{L}\p{M}]]`;
/** Each of these is a token. */
const SINGLE = String.raw`[\p{sc=Han}\p{sc=Hiragana}]`;
/** Belongs to the character before it. */
const EXTEND = String.raw`[[\p{M}\p{Cf}\p{Emoji_Modifier}\uff9e\uff9f]--\u200b]`;
// The engine cuts tokens at this length. Bounding every repetition by it keeps matching linear.
const MAX_LENGTH = 255;
const SOME = `{1,${MAX_LENGTH}}`;
const ANY = `{0,${MAX_LENGTH}}`;

const one = (set: string): string => `(?:${set}${EXTEND}${ANY})`;
const KANA = String.raw`[\p{sc=Katakana}\u3031-\u3035\u309b\u309c\u30a0\u30fc\uff70]`;
const MODIFIERS = String.raw`\u02c2-\u02c5\u02d2-\u02d7\u02de\u02df\u02ed\u02ef-\u02ff`;
const LETTER = one(
  String.raw`[[\p{Alphabetic}${MODIFIERS}]--\p{Ideographic}--${SINGLE}--${KANA}--${UNSPACED}--${EXTEND}]`,
);
const DIGIT = one(String.raw`[\p{Nd}\u066b]`);
const JOINER = one(String.raw`[\p{Pc}\u202f]`);
const BETWEEN_BOTH = String.raw`.'\u2018\u2019\u2024\ufe52\uff07\uff0e`;
const BETWEEN_LETTERS = one(String.raw`[${BETWEEN_BOTH}:\u00b7\u0387\u05f4\u2027\ufe13\ufe55\uff1a]`);
const BETWEEN_DIGITS = one(String.raw`[${BETWEEN_BOTH},;\u037e\u0589\u060c\u066c\u2044\ufe50\ufe54\uff0c\uff1b]`);

const HEBREW = one(String.raw`[\p{sc=Hebrew}&&\p{L}]`);
const LETTERS = `${HEBREW}(?:${one("'")}|${one('"')}${HEBREW})|${LETTER}(?:${BETWEEN_LETTERS}(?=${LETTER}))?`;
const DIGITS = `${DIGIT}(?:${BETWEEN_DIGITS}(?=${DIGIT}))?`;
const RUN = `(?:${one(KANA)}${SOME}|(?:${LETTERS}|${DIGITS})${SOME})`;
const WORD = `${JOINER}${ANY}${RUN}(?:${JOINER}${SOME}${RUN})${ANY}${JOINER}${ANY}`;

/** Pictures to the engine, but not to later versions of Unicode. The black star is one. */
const FORMER_PICTURES = String.raw`\u2388\u2605\u2607-\u2612\u2614-\u2685\u2690-\u2705\u2708-\u2712\u2765-\u2767\u{1f000}-\u{1f0ff}\u{1f300}-\u{1f3fa}\u{1f400}-\u{1f53d}\u{1f546}-\u{1f64f}\u{1f680}-\u{1f6ff}`;
const PICTURE = String.raw`[\p{Extended_Pictographic}${FORMER_PICTURES}][${EXTEND}--[\ufe0e\ufe0f]]${ANY}\ufe0f?`;
const PICTURES = String.raw`\u200d${ANY}${PICTURE}(?:(?:\u200d|(?<=\u200d))${PICTURE})${ANY}`;
const EMOJI = String.raw`${PICTURES}|${one(String.raw`\p{RI}`)}{2}|[#*]\ufe0f?\u20e3`;

const TOKEN = new RegExp(`${WORD}|${one(SINGLE)}|${one(UNSPACED)}${SOME}|${EMOJI}`, 'gv');

export function wordsOf(text: string): string[] {
  const words: string[] = [];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    let word = match[0];
    if (word.length > MAX_LENGTH) {
      word = wordsOf(word.slice(0, MAX_LENGTH))[0] ?? '';
      TOKEN.lastIndex = match.index + (word.length || 1);
    }
    if (word) words.push(word);
  }
  return words;
}
