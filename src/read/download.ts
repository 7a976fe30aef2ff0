/** Feeds from URLs. Not with `fetch`, which takes a cut-off compressed body for a whole one. */
import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { cannot } from '../common/system-error.js';
import { UserError } from '../common/user-error.js';

const MAX_REDIRECTS = 10;

export function download(location: string, timeout: number): { source: string; bytes: AsyncIterable<Uint8Array> } {
  if (!URL.canParse(location)) throw new UserError('The address of a feed is not a valid URL. Check it.');
  const url = new URL(location);
  // Credentials and the query, which often holds a token, stay out of findings and logs.
  const source = url.origin + url.pathname;
  let request: ClientRequest | undefined;

  /** Only waiting for the server counts against the time-out, not waiting for our own reader. */
  async function patiently<T>(answer: Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const silence = new Promise<never>((_, fail) => {
      timer = setTimeout(
        fail,
        timeout * 1000,
        new Error(`it sent nothing for ${timeout} s. Raise --timeout if it is just slow.`),
      );
    });
    return Promise.race([answer, silence]).finally(() => clearTimeout(timer));
  }

  async function get(target: URL, redirects: number): Promise<IncomingMessage> {
    const response = await patiently(
      new Promise<IncomingMessage>((resolve, fail) => {
        const headers = { 'accept-encoding': 'gzip', 'user-agent': 'catalog-ingest' };
        request = (target.protocol === 'https:' ? https : http).get(target, { headers }, resolve).on('error', fail);
      }),
    );
    const { statusCode = 0, statusMessage, headers } = response;
    if (statusCode === 200) return response;
    response.destroy();
    if (statusCode < 300 || statusCode > 399 || !headers.location) {
      throw new Error(`the server answered ${statusCode} ${statusMessage}. Check the address and the credentials.`);
    }
    if (redirects === MAX_REDIRECTS) throw new Error('it redirects without end. Check the address.');
    return get(new URL(headers.location, target), redirects + 1);
  }

  async function* bytes(): AsyncGenerator<Uint8Array> {
    try {
      const pieces = (await get(url, 0))[Symbol.asyncIterator]();
      for (let next = await patiently(pieces.next()); !next.done; next = await patiently(pieces.next())) {
        yield next.value;
      }
    } catch (error) {
      throw cannot(`download ${source}`, error);
    } finally {
      request?.destroy();
    }
  }
  return { source, bytes: bytes() };
}
