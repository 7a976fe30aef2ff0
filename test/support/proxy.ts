import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP proxy on loopback in front of Redis, with the faults of a network. `port` is where new connections lead. */
export async function startProxy(port) {
  const links = new Set();
  let trap: { text: string; spring(): void } | undefined;
  const server = createServer({ allowHalfOpen: true }, (client) => {
    const upstream = connect(proxy.port, '127.0.0.1');
    const cut = () => {
      links.delete(link);
      for (const socket of [client, upstream]) socket.destroy();
    };
    const link = { isSilent: false, losesAnswer: false, cut };
    links.add(link);
    client.on('data', (bytes) => {
      if (link.isSilent) return;
      if (trap && bytes.includes(trap.text)) {
        link.losesAnswer = true;
        trap.spring();
        trap = undefined;
      }
      upstream.write(bytes);
    });
    upstream.on('data', (bytes) => {
      if (link.losesAnswer) cut();
      else if (!link.isSilent) client.write(bytes);
    });
    for (const socket of [client, upstream]) {
      socket.setNoDelay().on('error', () => {});
      for (const event of ['end', 'close']) socket.on(event, () => link.isSilent || cut());
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const link of links) link.cut();
  });
  const proxy = {
    port,
    url: `redis://127.0.0.1:${server.address().port}`,
    /** The open connections stay open, and carry nothing any more. New ones work. */
    silence() {
      for (const link of links) link.isSilent = true;
    },
    /** The next command that holds `text` reaches Redis, and its connection breaks before the answer. */
    loseAnswerTo: (text) => new Promise((spring) => (trap = { text, spring })),
  };
  return proxy;
}
