import type { RunSettings } from '../pipeline/settings.js';

/** Names one catalogue. */
export interface CatalogueName {
  instance: string;
  language: string;
}

/** One entry of the change log: the latest state of a record. */
export interface Change {
  sequence: number;
  esId: string;
  /** The record or the removal, as JSON. */
  text: string;
  deleted: boolean;
  /** On a variant: the `es_id`s of the products that it belonged to before its present one. */
  formerParents?: string[];
}

/** A change that a target will never take, however often it is sent. */
export interface Refused {
  change: Change;
  reason: string;
}

/** Where changes go. Delivery is at least once, so a target must bear repeats. */
export interface Target {
  /** Its address without credentials. It appears in logs and metrics, and names its cursor. */
  readonly name: string;
  /**
   * For a target that can lose what it was sent. Call it before the cursor is read. `log` names the change log, and
   * differs when sequences restart. Another result than the last one means that delivery must start from sequence 0.
   */
  attach?(catalogue: CatalogueName, log: string): Promise<string>;
  /** Resolves once every change is durable there or refused for good. Throws a `UserError` otherwise. */
  send(catalogue: CatalogueName, changes: Change[]): Promise<Refused[]>;
  close(): Promise<void>;
}

/** Says whether lines must name their catalogue, because the store holds several. */
export type Labelled = () => Promise<boolean>;

export interface TargetContext {
  settings: RunSettings;
  labelled?: Labelled;
  /** The file of `--compound-words`. */
  compoundWords?: string;
  /** Default: standard error. */
  warn?: (message: string) => void;
  /** Opens a BullMQ queue on the catalogue's Redis. Absent where there is none. */
  openQueue?: (name: string) => Target;
}
