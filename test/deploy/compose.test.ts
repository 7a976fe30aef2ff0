/** No Docker engine is needed: the image is a folder, and each container a process on loopback. */
import { execFileSync, execSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { changesIn, openQueue } from '../queue/consumer.js';
import { launch, ROOT, scratch } from '../support/cli.js';
import { need } from '../support/install.js';
import { freePort, until, whenReady } from '../support/services.js';

const TOKEN = 'a token';

/** As Compose itself has checked and resolved the file. */
function composeServices(variables = {}) {
  const hasPlugin = spawnSync('docker', ['compose', 'version']).status === 0;
  const [program, ...args] = hasPlugin ? ['docker', 'compose'] : [need('docker-compose')];
  const options = { cwd: ROOT, encoding: 'utf8', env: { ...process.env, INGEST_TOKEN: TOKEN, ...variables } };
  return parse(execFileSync(program, [...args, '--profile', 'search', 'config'], options)).services;
}

/** Takes the Dockerfile's steps with a folder for each stage, and gives the last stage. */
function buildImage() {
  const admitted = readFileSync(join(ROOT, '.dockerignore'), 'utf8').match(/(?<=^!).*/gm);
  const text = readFileSync(join(ROOT, 'Dockerfile'), 'utf8').replaceAll('\\\n', '');
  const stages = [];
  for (const [, step, rest] of text.matchAll(/^([A-Z]+) (.*)/gm)) {
    if (step === 'FROM') stages.push({ cwd: scratch() });
    const stage = stages.at(-1);
    stage[step] = rest;
    // The user `node` exists only in the base image.
    if (step === 'RUN') execSync(rest.replace('chown node', 'chown $(id -u)'), { cwd: stage.cwd, stdio: 'pipe' });
    if (step !== 'COPY') continue;
    const sources = rest.split(' ').filter((word) => !word.startsWith('--'));
    const target = sources.pop();
    for (const source of sources) {
      if (!rest.startsWith('--from')) expect(admitted).toContain(source);
      const from = rest.startsWith('--from') ? source.replace(stages[0].WORKDIR, stages[0].cwd) : join(ROOT, source);
      cpSync(from, join(stage.cwd, target === './' ? source : target), { recursive: true });
    }
  }
  return stages.at(-1);
}

test("a target's credentials reach the containers", () => {
  const names = [
    'SEARCH_USER',
    'SEARCH_PASSWORD',
    'SEARCH_PASSWORD_FILE',
    'SEARCH_API_KEY',
    'SEARCH_CA',
    'MAKAIRA_SECRET',
  ];
  const variables = Object.fromEntries(names.map((name) => [`INGEST_${name}`, `the ${name}`]));
  const { server, worker } = composeServices(variables);
  expect([server.environment, worker.environment]).toMatchObject([variables, variables]);
});

test("the Compose file's commands, on the Dockerfile's files, take a push to the output queue", async () => {
  const { redis, server, worker } = composeServices();
  const image = buildImage();
  expect([image.USER, existsSync(join(image.cwd, 'node_modules/typescript'))]).toEqual(['node', false]);

  const port = await freePort();
  const redisCheck = redis.healthcheck.test[1].replace('redis-cli', `redis-cli -p ${port}`);
  const passes = (check, env) => spawnSync('sh', ['-c', check], { env: { ...process.env, ...env } }).status === 0;
  const redisArgs = [...redis.command.slice(1), '--port', `${port}`, '--bind', '127.0.0.1'];
  const redisProcess = await whenReady(launch(need(redis.command[0]), redisArgs, { cwd: scratch() }), 'Ready to');

  const check = image.HEALTHCHECK.split('CMD ')[1];
  const containers = [];
  for (const { command, environment } of [server, ...Array(worker.deploy.replicas).fill(worker)]) {
    const own = { INGEST_HOST: '127.0.0.1', INGEST_PORT: `${await freePort()}` };
    const env = { ...Object.fromEntries(image.ENV.split(' ').map((pair) => pair.split('='))), ...environment, ...own };
    const [program, ...args] = [...JSON.parse(image.ENTRYPOINT), ...command];
    const local = args.map((arg) => arg.replace('//redis:6379', `//127.0.0.1:${port}`));
    containers.push({ env, ...(await whenReady(launch(program, local, { cwd: image.cwd, env }), '"url"')) });
  }
  const health = () => [passes(redisCheck), ...containers.map(({ env }) => passes(check, env))];
  await until(() => health().every(Boolean));
  expect(containers).toHaveLength(3);

  const answer = await fetch(`http://127.0.0.1:${containers[0].env.INGEST_PORT}/v1/documents?pipeline=shopify`, {
    method: 'POST',
    headers: { authorization: `Bearer ${TOKEN}` },
    body: readFileSync(join(ROOT, 'samples/exports/shopify.csv')),
  });
  expect(answer.status).toBe(202);
  const records = openQueue({ port }, 'records');
  await until(async () => (await changesIn(records)).some(({ id }) => id === 'linen-shirt'));
  for (const { output } of containers) expect(output.stderr).not.toMatch(/"level":"(warn|error)"/);

  expect((await containers.pop().stop()).status).toBe(0);
  await redisProcess.stop();
  expect(health()).toEqual([false, false, false]);
});
