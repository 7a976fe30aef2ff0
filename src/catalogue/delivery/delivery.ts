/** Takes the change log to a target. Each target has a cursor, which one process at a time moves, under a lease. */
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Change, Refused, Target } from '../../targets/target.js';
import { type Catalogue, labelOf, logIdOf, sharedNamespace } from '../catalogue.js';
import { keyOf, read, readAll, type Store, update } from '../store/store.js';
import { noteRefusals } from '../versions/rejects.js';
import { changesAfter, lastSequence } from './change-log.js';

const LEASE = 10_000;

interface Cursor {
  target: string;
  /** By catalogue: the last sequence that was delivered. */
  positions: Record<string, number>;
  /** By catalogue: what `attach` gave when the position was reached. */
  marks: Record<string, string | undefined>;
  lease?: { holder: string; host: string; pid: number; until: number };
  /** Grows whenever a position is set back. */
  rewinds: number;
  /** Why the last attempt failed. */
  error?: string;
}

export interface TargetLag {
  target: string;
  /** How many sequence numbers it is behind, over all catalogues. No more changes than that are still to be sent. */
  lag: number;
  error?: string;
}

export async function targetLags(store: Store, catalogues: Catalogue[]): Promise<TargetLag[]> {
  const heads = await Promise.all(catalogues.map(lastSequence));
  return (await readAll<Cursor>(sharedNamespace(store), 'cursors')).map(({ target, positions, error }) => {
    const lags = catalogues.map(({ name }, at) => Math.max(0, (heads[at] as number) - (positions[labelOf(name)] ?? 0)));
    return { target, lag: lags.reduce((sum, lag) => sum + lag, 0), error };
  });
}

export class Delivery {
  private readonly holder = randomUUID();
  /** The catalogues whose last step went well. */
  private readonly attached = new Set<string>();

  constructor(
    private readonly store: Store,
    readonly target: Target,
    private readonly onSent?: (changes: Change[], refused: Refused[]) => void | Promise<void>,
  ) {}

  async hasReached({ name }: Catalogue, sequence: number): Promise<boolean> {
    if (this.target.attach && !this.attached.has(labelOf(name))) return false;
    const cursor = await read<Cursor>(sharedNamespace(this.store), 'cursors', keyOf(this.target.name));
    return (cursor?.positions[labelOf(name)] ?? 0) >= sequence;
  }

  /** Sends one page. `false` means that there is none, or that another process is sending. */
  async step(catalogue: Catalogue): Promise<boolean> {
    const label = labelOf(catalogue.name);
    if (await this.hasReached(catalogue, await lastSequence(catalogue))) return false;
    const start = await this.change((cursor) => this.lease(cursor, isFree(cursor)));
    if (!this.holds(start)) return false;
    let from = start.positions[label] ?? 0;
    let [to, mark] = [from, start.marks[label]];
    let error: string | undefined;
    const renewal = setInterval(() => this.change((cursor) => this.lease(cursor, false)).catch(() => {}), LEASE / 4);
    try {
      this.attached.delete(label);
      mark = await this.target.attach?.(catalogue.name, await logIdOf(catalogue));
      if (mark !== start.marks[label]) from = to = 0;
      const changes = await changesAfter(catalogue, from);
      await this.store.flushed();
      const refused = changes.length > 0 ? await this.target.send(catalogue.name, changes) : [];
      await noteRefusals(catalogue, this.target.name, changes, refused);
      await this.onSent?.(changes, refused);
      to = changes.at(-1)?.sequence ?? from;
      this.attached.add(label);
      return to > from;
    } catch (cause) {
      error = (cause as Error).message;
      throw cause;
    } finally {
      clearInterval(renewal);
      await this.change((cursor) => {
        if (this.holds(cursor)) {
          if (cursor.rewinds === start.rewinds) [cursor.positions[label], cursor.marks[label]] = [to, mark];
          Object.assign(cursor, { lease: undefined, error });
        } else {
          // This process was taken for dead, so its page may have arrived after newer changes. They must follow again.
          cursor.positions[label] = Math.min(from, cursor.positions[label] ?? 0);
          cursor.rewinds++;
        }
      });
    }
  }

  private holds({ lease }: Cursor): boolean {
    return lease?.holder === this.holder;
  }

  private lease(cursor: Cursor, mayTake: boolean): void {
    if (!mayTake && !this.holds(cursor)) return;
    cursor.lease = { holder: this.holder, host: hostname(), pid: process.pid, until: Date.now() + LEASE };
  }

  private change(edit: (cursor: Cursor) => void): Promise<Cursor> {
    const { name } = this.target;
    return update<Cursor>(
      sharedNamespace(this.store),
      'cursors',
      keyOf(name),
      (cursor = { target: name, positions: {}, marks: {}, rewinds: 0 }) => {
        edit(cursor);
        return cursor;
      },
    );
  }
}

function isFree({ lease }: Cursor): boolean {
  if (!lease || lease.until < Date.now()) return true;
  try {
    if (lease.host === hostname()) process.kill(lease.pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
