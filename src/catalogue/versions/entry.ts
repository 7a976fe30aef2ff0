/**
 * Which version of a document is the current one. Every item has a ticket that says when it was accepted. Adding items
 * to an entry in any order, and any number of times, ends as if each had been applied once, in the order of the tickets.
 */
import { z } from 'zod';
import { type Document, isFamilyType } from '../../documents/document.js';
import type { Place } from '../../documents/findings.js';
import { BOOST_FIELDS } from '../../fields/rules.js';
import { stringifyJson } from '../../json/exact.js';
import { offeredEntries } from '../../records/attributes.js';
import { rankingOf } from '../../records/boosts.js';
import { digestOf } from '../store/store.js';

const NO_REVISION = 'Expected a whole number of 0 or more. Count it up with each version, or leave it out.';
export const revisionSchema = z
  .union(
    [
      z.int().min(0, NO_REVISION),
      z
        .string()
        .trim()
        .regex(/^\d{1,40}$/, NO_REVISION),
    ],
    { error: NO_REVISION },
  )
  .transform(String);
export const senderSchema = z.string({ error: 'Expected text.' }).max(200);

/** What other records need to know of a document, so that they need not read it. */
export interface Content {
  id: string;
  type: string;
  digest: string;
  length: number;
  /** On a variant: its product's id, and what it adds to the product's attributes, as JSON. */
  parent?: string;
  offered?: string;
  /** The source value of each boost, where there is any. */
  ranking?: (number | null)[];
  noPseudo?: true;
}

export interface Version {
  ticket: number;
  /** Digits. It is compared with revisions from the same `sender` alone. */
  revision?: string;
  sender?: string;
  from?: Place & { import: string };
  /** Absent on a deletion, and on a version that can never be current again. */
  content?: Content;
}

export interface Entry {
  /** The highest ticket that named the document in any way. A full import spares it by this. */
  named: number;
  /** The lowest ticket that sent it: a variant's place in its family. */
  place?: number;
  /** The latest without a revision, and the best of each sender. */
  versions: Version[];
  /** The latest item that was ignored, until a later one applies. */
  stale?: { ticket: number; revision: string; highest: string; sender?: string };
}

export function contentOf(document: Document, text: string, pseudoVariants: boolean): Content {
  const { id, type } = document;
  const content: Content = { id, type, digest: digestOf(text), length: text.length };
  if (type === 'variant') {
    content.parent = document.parent;
    content.offered = stringifyJson(offeredEntries(document));
  }
  if (type === 'product' && !pseudoVariants) content.noPseudo = true;
  const ranking = isFamilyType(type) ? rankingOf(document).slice(0, BOOST_FIELDS.length) : [];
  if (!ranking.every(Number.isNaN)) content.ranking = ranking.map((value) => (Number.isNaN(value) ? null : value));
  return content;
}

export const documentKey = (esId: string, { digest }: Content): string => `${esId} ${digest}`;

export function currentOf(entry: Entry | undefined): Version | undefined {
  let current: Version | undefined;
  for (const version of entry?.versions ?? []) if (!current || version.ticket > current.ticket) current = version;
  return current;
}

/** Changes the entry but none of its versions. Says whether the item is stale. */
export function addVersion(entry: Entry, version: Version): boolean {
  const { ticket, revision, sender } = version;
  if (version.content) entry.place = Math.min(entry.place ?? ticket, ticket);
  const rival = entry.versions.find((it) =>
    revision === undefined ? it.revision === undefined : it.revision !== undefined && it.sender === sender,
  );
  const lead = rival ? BigInt(revision ?? 0) - BigInt(rival.revision ?? 0) : 1n;
  if (lead > 0n || (lead === 0n && ticket >= (rival as Version).ticket)) {
    const versions = [...entry.versions.filter((it) => it !== rival), version];
    // A version with a revision can still lose to an earlier item, but one without never gives way to what it follows.
    const floor = versions.find((it) => it.revision === undefined)?.ticket ?? 0;
    entry.versions = versions.map((it) => (it.ticket < floor ? { ...it, content: undefined, from: undefined } : it));
  }
  const stale = lead < 0n && ticket > (rival as Version).ticket;
  if (stale && ticket > (entry.stale?.ticket ?? 0)) {
    entry.stale = { ticket, revision: revision as string, highest: rival?.revision as string, sender };
  }
  if (entry.stale && entry.stale.ticket < (currentOf(entry)?.ticket ?? 0)) entry.stale = undefined;
  return stale;
}
