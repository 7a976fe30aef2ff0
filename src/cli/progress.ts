import type { Feed } from '../read/feed.js';

const WIDTH = 24;

/** One line on a terminal that says how far a run is. It draws nothing elsewhere. */
export class ProgressBar {
  private readonly shown: boolean;
  private drawnAt = performance.now();
  private visible = false;
  private bytes = 0;
  private size = 0;

  constructor(quiet = false) {
    this.shown = !quiet && process.stderr.isTTY;
    if (this.shown) process.on('exit', () => this.clear());
  }

  /** The same feeds, with their bytes counted as they are read. */
  watch(feeds: Feed[]): Feed[] {
    this.size = feeds.reduce((sum, feed) => sum + (feed.size ?? Number.NaN), 0);
    return this.shown ? feeds.map((feed) => ({ ...feed, bytes: this.count(feed) })) : feeds;
  }

  /** `share` is from 0 to 1; by default it is the share of the feeds' bytes that has been read. */
  show(label: string, share = this.bytes / this.size): void {
    if (!this.shown || performance.now() - this.drawnAt < 100) return;
    const done = Math.min(1, share);
    const bar = Number.isNaN(done)
      ? ''
      : `[${'#'.repeat(done * WIDTH).padEnd(WIDTH, '-')}] ${String(Math.floor(done * 100)).padStart(3)}% `;
    process.stderr.write(`\r${(bar + label).slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    this.drawnAt = performance.now();
    this.visible = true;
  }

  clear(): void {
    if (this.visible) process.stderr.write('\r\x1b[K');
    this.visible = false;
  }

  private async *count(feed: Feed): AsyncGenerator<Uint8Array> {
    for await (const piece of feed.bytes) {
      this.bytes += piece.length;
      yield piece;
    }
  }
}
