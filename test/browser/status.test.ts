import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ingest, product, ROOT, scratch, toLines, variant, write } from '../support/cli.js';
import { STATES, startServer } from '../support/services.js';
import { expectFitsAPhone, expectNoInjection, MARKUP, useBrowser } from './browser.js';

const open = useBrowser();
const withToken = { env: { INGEST_TOKEN: 'sesame' } };
const signedIn = { httpCredentials: { username: 'anyone', password: 'sesame' } };

async function lookUp(page, id) {
  await page.getByRole('searchbox', { name: 'Id, SKU' }).fill(id);
  await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
  return page.locator('#look-up .answer');
}

async function press(page, button) {
  await Promise.all([page.waitForEvent('load'), button.press('Enter')]);
  return page.getByRole('status').innerText();
}

test.each(Object.entries(STATES))(
  'on the %s store, a rejected product is looked up and replayed',
  async (_, stateOf) => {
    const first = await startServer(await stateOf(), [], withToken);
    await first.send([readFileSync(join(ROOT, 'samples/messy.ndjson'), 'utf8')]);
    await first.stop();
    const server = await startServer(first.state, ['--locale', 'de'], withToken);

    const page = await open(server.url, signedIn);
    expect(await page.locator('h1').innerText()).toBe('6 documents are rejected');
    const answer = await lookUp(page, 'oven');
    expect(await answer.innerText()).toMatch(/^Not visible: it was rejected because .*price "1,299" Could mean/s);
    expect(await press(page, answer.getByRole('button', { name: 'Replay oven' }))).toBe(
      'Replayed: 1 accepted, 0 rejected again.',
    );
    expect(await answer.innerText()).toMatch(/^Visible/);
    expect(await answer.innerText()).toContain('"release_date": "2025-04-03"');
    expect(await server.record('oven_makaira-productgroup')).toMatchObject({ price: 1.299 });

    expect(await press(page, page.getByRole('button', { name: 'Replay all' }))).toBe(
      'Replayed: 0 accepted, 5 rejected again.',
    );
    await page.locator('#waiting').getByRole('link', { name: 'toaster-red' }).click();
    await page.waitForURL(/id=toaster-red/);
    expect(await answer.innerText()).toContain('waiting for its product "toaster", which was rejected');
    await expectFitsAPhone(page);
  },
);

test('markup shows as text, and any id can be replayed', async () => {
  const server = await startServer();
  const long = 'W'.repeat(300);
  await server.send([
    product(MARKUP, { title: MARKUP, [MARKUP]: MARKUP }),
    product(MARKUP, { [`${MARKUP}_int`]: MARKUP }),
    product('a', { type: MARKUP }),
    variant(`${MARKUP}v`, `${MARKUP}p`),
    product('two\nlines\u0000%', { price: 'ask' }),
    product(long, { type: long.slice(200), [`${long}_int`]: long }),
    variant(long, `${long}p`),
  ]);
  const page = await open(server.url);
  const answer = await lookUp(page, MARKUP);
  for (const title of ['Rejected input', 'Pseudo variant']) await page.locator('summary', { hasText: title }).click();
  await expectNoInjection(page);
  expect(await page.getByRole('searchbox').inputValue()).toBe(MARKUP);
  const quoted = JSON.stringify(MARKUP);
  for (const text of [`${MARKUP} · "${MARKUP}"`, `${MARKUP}_int ${quoted}`, `${quoted}: ${quoted}`]) {
    expect(await answer.innerText()).toContain(text);
  }
  expect(await page.locator('#catalogues').innerText()).toContain(MARKUP);
  expect(await page.locator('#waiting').innerText()).toContain(`${MARKUP}v waits for ${MARKUP}p`);
  expect(await press(page, page.getByRole('button', { name: 'Replay two' }))).toContain('1 rejected again');
  await lookUp(page, long);
  expect(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth)).toBe(true);
  await expectFitsAPhone(page);
});

test('a bad night stands out among the runs, and a title leads to its product', async () => {
  const [state, cwd] = [scratch(), scratch()];
  const run = (name, documents) =>
    ingest([write(cwd, name, toLines(documents)), '--state', state, '--full', '--owner', 'shop']);
  const mugs = Array.from({ length: 12 }, (_, index) => product(`m${index}`, { title: `Mug ${MARKUP}` }));
  for (let night = 0; night < 8; night++) await run('feed.ndjson', mugs.with(0, { ...mugs[0], stock: night }));
  expect((await run('<img src=x>.ndjson', mugs.slice(0, 1))).status).toBe(2);

  const page = await open((await startServer(state)).url);
  expect(await page.locator('h1').innerText()).toMatch(/^The last run of .*<img src=x>\.ndjson was refused$/);
  const bars = await page
    .locator('.runs svg')
    .evaluateAll((all) => all.map((it) => it.querySelectorAll('rect:not(.band)').length));
  expect(bars).toEqual([1, 8, 0, 0]);
  const opacities = await page
    .locator('.runs svg')
    .first()
    .locator('.band')
    .evaluateAll((all) => all.map((it) => getComputedStyle(it).opacity > 0));
  expect(opacities).toEqual([...Array(8).fill(false), true]);
  expect(await page.locator('#runs tbody tr:visible').count()).toBe(7);
  await page.locator('summary', { hasText: '2 earlier runs' }).press('Enter');
  expect(await page.locator('#runs tbody tr:visible').count()).toBe(9);

  const answers = await lookUp(page, 'mug');
  expect(await answers.count()).toBe(12);
  await expectNoInjection(page);
  await expectFitsAPhone(page);
  await answers.getByRole('link', { name: 'product m3 ' }).click();
  await page.waitForURL(/id=m3/);
  expect(await answers.innerText()).toContain('Stored document');
  expect(await (await lookUp(page, `${MARKUP}nowhere`)).innerText()).toContain(`Nothing matches "${MARKUP}nowhere"`);
  await expectNoInjection(page);
  await expectFitsAPhone(page);
});

test("another site's form cannot replay, even in a browser that is signed in", async () => {
  const server = await startServer(scratch(), [], withToken);
  const site = createServer((_, response) => {
    response.setHeader('content-type', 'text/html');
    response.end(
      `<link rel="icon" href="data:,"><form method="post" action="${server.url}/"><button>Go</button></form>`,
    );
  });
  await new Promise((resolve) => site.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => site.close().closeAllConnections());
  const page = await open(server.url, signedIn);
  await page.goto(`http://127.0.0.1:${site.address().port}/`);
  const [response] = await Promise.all([page.waitForResponse(`${server.url}/`), page.getByRole('button').click()]);
  expect(response.status()).toBe(403);
});
