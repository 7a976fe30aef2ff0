import type { IncomingHttpHeaders } from 'node:http';

/** What the headers of a download or a push say about its bytes. */
export interface Declared {
  charset?: string;
  /** The `Content-Encoding`s, in the order in which they were applied. */
  compressions?: string[];
}

export function declaredIn(headers: IncomingHttpHeaders): Declared {
  return {
    charset: /;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(headers['content-type'] ?? '')?.[1],
    compressions: headers['content-encoding']?.toLowerCase().match(/[\w-]+/g) ?? [],
  };
}
