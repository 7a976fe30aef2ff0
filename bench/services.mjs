// What the benchmarks of the stored catalogue share: real processes, signed pushes and percentiles.
// With PROFILE=DIR each `ingest` process writes a CPU profile there.
import { spawn } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const SECRET = 'benchmark';
const children = new Set();
const root = mkdtempSync(join(tmpdir(), 'ingest-bench-'));
process.on('SIGINT', () => process.exit(130));
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(root, { recursive: true, force: true, maxRetries: 5 });
});

export const folder = () => mkdtempSync(join(root, 'state-'));

/** Resolves once the program has printed something that matches `ready`. */
function launch(command, args, ready) {
  const child = spawn(command, args, { env: { ...process.env, INGEST_SECRET: SECRET, INGEST_TOKEN: SECRET } });
  const closed = once(child, 'close');
  const stop = () => child.kill() && closed;
  children.add(child);
  return new Promise((resolve, reject) => {
    let printed = '';
    const listen = (text) => {
      printed += text;
      const match = ready.exec(printed);
      if (!match) return;
      for (const stream of [child.stdout, child.stderr]) stream.off('data', listen).resume();
      resolve({ match, stop, closed });
    };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', listen);
    closed.then(() => reject(new Error(`${command} ended: ${printed}`)), reject);
  });
}

export function ingest(args, ready) {
  const profile = process.env.PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${process.env.PROFILE}`] : [];
  return launch(process.execPath, [...profile, MAIN, ...args], ready);
}

export async function startRedis(...settings) {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const args = ['--port', `${port}`, '--bind', '127.0.0.1', '--dir', folder(), '--save', '', ...settings];
  return { ...(await launch('redis-server', args, /Ready to accept/)), url: `redis://127.0.0.1:${port}`, port };
}

export async function startServer(state) {
  const { match, stop } = await ingest(['serve', '--state', state, '--port', '0'], /"url":"(.*?)"/);
  const call = (method, path, body, headers = { authorization: `Bearer ${SECRET}` }) =>
    new Promise((resolve, reject) => {
      const sent = request(match[1] + path, { method, headers }, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        if (response.statusCode < 300) resolve(JSON.parse(text));
        else reject(new Error(text));
      });
      sent.on('error', reject).end(body);
    });
  return { stop, call, push: ({ body, headers }) => call('PUT', '/persistence/revisions', body, headers) };
}

/** Signed bodies of Makaira's push protocol. */
export function pushesOf(documents, size) {
  const all = [...documents];
  return Array.from({ length: Math.ceil(all.length / size) }, (_, at) => {
    const items = all
      .slice(at * size, (at + 1) * size)
      .map((data) => ({ source_revision: 1, language_id: 'de', data }));
    const body = Buffer.from(JSON.stringify({ items }));
    const hash = createHmac('sha256', SECRET).update('1:').update(body).digest('hex');
    return { body, headers: { 'content-type': 'application/json', 'x-makaira-nonce': '1', 'x-makaira-hash': hash } };
  });
}

/** A version of the variant that changes its product's attributes. */
export const recoloured = (variant, color) => ({
  ...variant,
  active: true,
  onstock: true,
  attributeStr: [{ id: 'color', value: color }],
});

export async function milliseconds(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export const percentile = (times, share) => times.toSorted((a, b) => a - b)[Math.ceil(share * times.length) - 1];

export const spread = (times) =>
  Object.entries({ p50: 0.5, p95: 0.95, p99: 0.99, max: 1 })
    .map(([name, share]) => `${name} ${percentile(times, share).toFixed(1)} ms`)
    .join(', ');

export const rate = (count, ms) => `${Math.round((1000 * count) / ms).toLocaleString('en')} documents a second`;

/** The rate, and the time as a multiple of parsing and stringifying the same pushes, which depends less on the machine. */
export async function rateOfPushes(pushes, count, ms) {
  const bare = await milliseconds(() => {
    for (const { body } of pushes) Buffer.from(JSON.stringify(JSON.parse(body)));
  });
  return `${rate(count, ms)}, ${(ms / bare).toFixed(1)} times as long as to parse and stringify them`;
}
