import { createHmac } from 'node:crypto';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/**
 * A server on loopback that stops with the test. `answer` gets `{ url, headers, body, isSignedWith }`, and gives
 * `{ status, headers, body }`, where a body that is no text is sent as JSON. Without an answer the connection breaks.
 */
export async function startMock(answer) {
  const server = createServer(async (request, response) => {
    const bytes = await buffer(request).catch(() => undefined);
    if (!bytes) return;
    const { method, url, headers } = request;
    const isSignedWith = (secret) =>
      headers['x-makaira-hash'] ===
      createHmac('sha256', secret).update(`${headers['x-makaira-nonce']}:`).update(bytes).digest('hex');
    const reply = await answer({ method, url, headers, body: bytes.toString(), isSignedWith });
    if (!reply) return response.destroy();
    response.writeHead(reply.status ?? 200, reply.headers);
    response.end(typeof reply.body === 'string' ? reply.body : JSON.stringify(reply.body));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `http://127.0.0.1:${server.address().port}`;
}
