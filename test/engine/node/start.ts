/** A real search node in a process of its own, from jars that Maven fetches. */
import { type ChildProcessWithoutNullStreams, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { need } from '../../support/install.js';
import { freePort } from '../../support/services.js';

export const ENGINE = process.env.ENGINE ?? 'opensearch';
const JVM = ['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
const here = (name) => new URL(name, import.meta.url).pathname;

function classPath(home) {
  const file = join(home, 'classpath');
  const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:build-classpath';
  const args = ['-q', '-B', '-f', here('pom.xml'), '-P', ENGINE, goal, `-Dmdep.outputFile=${file}`];
  const { status, stdout } = spawnSync(need('mvn', 'maven'), args, { encoding: 'utf8' });
  if (status !== 0) throw new Error(`Maven could not fetch ${ENGINE}:\n${stdout}`);
  return readFileSync(file, 'utf8');
}

export async function startNode() {
  // A JDK, since the launcher is run from its source.
  const java = need('javac', 'default-jdk-headless').replace(/c$/, '');
  const home = mkdtempSync(join(tmpdir(), 'ingest-test-node-'));
  const source = join(home, 'TestNode.java');
  writeFileSync(source, readFileSync(here('TestNode.java'), 'utf8').replaceAll('org.opensearch', `org.${ENGINE}`));
  const port = await freePort();
  const args = [...JVM, '-cp', classPath(home), source, home, port];
  const url = `http://127.0.0.1:${port}`;
  let child: ChildProcessWithoutNullStreams;
  let ended: Promise<unknown>;

  async function start() {
    let log = '';
    child = spawn(java, args);
    ended = once(child, 'close');
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (log = (log + text).slice(-20_000)));
    const ready = () =>
      fetch(`${url}/_cluster/health?wait_for_status=yellow`).then(
        ({ ok }) => ok,
        () => false,
      );
    while (!(await ready())) {
      if (child.exitCode !== null) throw new Error(`The search node did not start:\n${log}`);
      await sleep(200);
    }
  }

  async function kill() {
    child.kill('SIGKILL');
    await ended;
  }

  await start();
  return { url, start, kill, remove: () => kill().then(() => rmSync(home, { recursive: true, force: true })) };
}
