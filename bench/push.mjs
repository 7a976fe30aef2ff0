#!/usr/bin/env node
// Signed pushes of 250 documents into a new embedded catalogue, and health checks during one very large push.
// push.mjs [DOCUMENTS] [grouped|shuffled]
import { strictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { documents } from './make-feed.mjs';
import { folder, milliseconds, pushesOf, rateOfPushes, spread, startServer } from './services.mjs';

const [total = 100_000, order = 'grouped'] = process.argv.slice(2).map((it) => Number(it) || it);
const feed = (count) => documents(count, { shuffled: order === 'shuffled' });
const pushes = pushesOf(feed(total), 250);

for (const clients of [1, 4]) {
  const server = await startServer(folder());
  const open = pushes.values();
  const times = [];
  let accepted = 0;
  const client = async () => {
    for (const push of open) {
      const start = performance.now();
      const answer = await server.push(push);
      times.push(performance.now() - start);
      accepted += answer.accepted;
    }
  };
  const took = await milliseconds(() => Promise.all(Array.from({ length: clients }, client)));
  strictEqual(accepted, total);
  console.log(
    `${total} ${order} documents, ${clients} at a time: ${await rateOfPushes(pushes, total, took)}; ${spread(times)}`,
  );
  await server.stop();
}

const server = await startServer(folder());
const [large] = pushesOf(feed(50_000), 50_000);
const checks = [];
let answer;
server.push(large).then((it) => {
  answer = it;
});
for (; !answer; await sleep(20)) checks.push(await milliseconds(() => server.call('GET', '/healthz')));
strictEqual(answer.accepted, 50_000);
console.log(`/healthz during one push of ${Math.round(large.body.length / 2 ** 20)} MiB: ${spread(checks)}`);
await server.stop();
