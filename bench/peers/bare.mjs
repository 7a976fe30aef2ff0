// Parses and stringifies each line on one thread, with no rule at all: bare.mjs FEED OUT
import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';

const [feed, out] = process.argv.slice(2);

async function* rewrite(pieces) {
  let rest = '';
  for await (const piece of pieces) {
    const lines = (rest + piece).split('\n');
    rest = lines.pop();
    yield lines.map((line) => `${JSON.stringify(JSON.parse(line))}\n`).join('');
  }
}

await pipeline(createReadStream(feed, 'utf8'), rewrite, createWriteStream(out));
