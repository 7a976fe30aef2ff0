/** Words as the engine's `standard` tokenizer finds them, by the rules of Unicode's annex 29. */

/** Scripts without spaces between words. A run of one is a token. */
const UNSPACED = String.raw`[[\p{sc=Thai}\p{sc=Lao}\p{sc=Myanmar}\p{sc=Khmer}]&&[\p{L}\p{M}]]`;
/** Each of these is a token. */
const SINGLE = String.raw`[\p{sc=Han}\p{sc=Hiragana}]`;
/** Belongs to the character before it. */
const EXTEND = String.raw`[[\p{M}\p{Cf}\p{Emoji_Modifier}\uff9e\uff9f]--\u200b]`;
// The engine cuts tokens at this length. Bounding every repetition by it keeps matching linear.
const LONGEST = 255;
const SOME = `{1,${LONGEST}}`;
const ANY = `{0,${LONGEST}}`;

const one = (set: string): string => `(?:${set}${EXTEND}${ANY})`;
const KANA = String.raw`[\p{sc=Katakana}\u3031-\u3035\u309b\u309c\u30a0\u30fc\uff70]`;
const LETTER = one(String.raw`[\p{Alphabetic}--\p{Ideographic}--${SINGLE}--${KANA}--${UNSPACED}--${EXTEND}]`);
const DIGIT = one(String.raw`[\p{Nd}\u066b]`);
const JOINER = one(String.raw`[\p{Pc}\u202f]`);
const BETWEEN_BOTH = String.raw`.'\u2018\u2019\u2024\ufe52\uff07\uff0e`;
const BETWEEN_LETTERS = one(String.raw`[${BETWEEN_BOTH}:\u00b7\u0387\u05f4\u2027\ufe13\ufe55\uff1a]`);
const BETWEEN_DIGITS = one(String.raw`[${BETWEEN_BOTH},;\u037e\u0589\u060c\u066c\u2044\ufe50\ufe54\uff0c\uff1b]`);

const LETTERS = `${LETTER}(?:${BETWEEN_LETTERS}(?=${LETTER}))?`;
const DIGITS = `${DIGIT}(?:${BETWEEN_DIGITS}(?=${DIGIT}))?`;
const RUN = `(?:${one(KANA)}${SOME}|(?:${LETTERS}|${DIGITS})${SOME})`;
const WORD = `${JOINER}${ANY}${RUN}(?:${JOINER}${SOME}${RUN})${ANY}${JOINER}${ANY}`;

const PICTURE = one(String.raw`\p{Extended_Pictographic}`);
const EMOJI = String.raw`${PICTURE}(?:(?<=\u200d)${PICTURE})${ANY}|${one(String.raw`\p{RI}`)}{2}|[#*]\ufe0f?\u20e3`;

const TOKEN = new RegExp(`${WORD}|${one(SINGLE)}|${one(UNSPACED)}${SOME}|${EMOJI}`, 'gv');

export function wordsOf(text: string): string[] {
  const words: string[] = [];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    let word = match[0];
    if (word.length > LONGEST) {
      word = wordsOf(word.slice(0, LONGEST))[0] ?? '';
      TOKEN.lastIndex = match.index + (word.length || 1);
    }
    if (word) words.push(word);
  }
  return words;
}
