import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { InputError } from '#common';
import { hashOf, hashSchema, summarySchema, type Summary } from '#protocol';
import { mayDiffer, smallDifference } from './differencing.js';
import type { Footprint } from './footprint.js';
import { RowSet, wordsFor } from './row-set.js';
import { counted, refusal } from './rules.js';
import { readStored, writePrivateFile, writeStored } from './stored.js';

const count = z.int().nonnegative();

/** A summary with the description of its footprint, whose words lie in a file beside it. */
export const draftSchema = z.strictObject({
  summary: summarySchema,
  rowsHash: hashSchema,
  columns: z.array(z.strictObject({ name: z.string(), coding: z.string() })),
  groups: z.array(
    z.strictObject({
      kind: z.enum(['subgroup', 'level', 'events']),
      text: z.string(),
      parent: count.optional(),
      size: count,
    }),
  ),
});
export type Draft = z.infer<typeof draftSchema>;

const releaseSchema = draftSchema.extend({
  format: z.literal('tributary-release'),
  version: z.literal(1),
  releasedAt: z.iso.datetime(),
});
type Release = z.infer<typeof releaseSchema>;

export interface Prepared {
  draft: Draft;
  /** The footprint's words. */
  bytes: Uint8Array;
}

/** What may leave: the summary itself, or an earlier one that stands in its place. */
export interface Verdict {
  summary: Summary;
  /** Whether it must be recorded before it leaves. */
  isNew: boolean;
  stands?: { since: string; reason: string };
}

const sha256 = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

export function draftOf(summary: Summary, { columns, groups }: Footprint): Prepared {
  const parts = [...columns.map(({ digests }) => digests), ...groups.map(({ rows }) => rows.words)];
  const bytes = Buffer.concat(parts.map((part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength)));
  const draft = {
    summary,
    rowsHash: sha256(bytes),
    columns: columns.map(({ name, coding }) => ({ name, coding })),
    groups: groups.map(({ rows, ...group }) => ({ ...group, size: rows.size })),
  };
  return { draft, bytes };
}

function unpack({ summary: { n }, columns, groups }: Draft, bytes: Uint8Array): Footprint {
  const words = new Uint32Array(Uint8Array.from(bytes).buffer);
  let end = 0;
  const take = (length: number): Uint32Array => words.subarray(end, (end += length));
  return {
    n,
    columns: columns.map((column) => ({ ...column, digests: take(n) })),
    groups: groups.map(({ size: _size, ...group }) => ({ ...group, rows: new RowSet(take(wordsFor(n))) })),
  };
}

/** A site's memory of every distinct release, for the differencing rule. The caller keeps other writers out. */
export class Ledger {
  constructor(private readonly folder: string) {}

  /** Holds a draft against every earlier release. It throws a refusal if no earlier summary can stand for it. */
  judge({ draft, bytes }: Prepared, minRows: number): Verdict {
    const releases = this.releases();
    const question = hashOf(draft.summary.question);
    const alike = releases.filter(({ summary }) => hashOf(summary.question) === question);
    // The same question on the same rows tells nobody anything new.
    if (alike.some(({ rowsHash }) => rowsHash === draft.rowsHash)) return { summary: draft.summary, isNew: false };

    const now = unpack(draft, bytes);
    for (const release of releases) {
      const sizes = release.groups.map(({ size }) => size);
      if (!mayDiffer({ n: release.summary.n, sizes }, now, minRows)) continue;
      const difference = smallDifference(unpack(release, this.readRows(release)), now, minRows);
      if (!difference) continue;
      const reason =
        `the rows ${difference.text === undefined ? 'used' : `of "${difference.text}"`} differ by only ` +
        `${counted(difference.rows)} from those of the release of ${release.releasedAt}, which would expose them.`;
      if (alike.length === 0) throw refusal('differencing', reason, difference.text);
      return { summary: alike[0].summary, isNew: false, stands: { since: alike[0].releasedAt, reason } };
    }
    return { summary: draft.summary, isNew: true };
  }

  private readRows({ rowsHash }: Draft): Uint8Array {
    const path = this.rowsFile(rowsHash);
    const bytes = existsSync(path) ? readFileSync(path) : undefined;
    if (bytes && sha256(bytes) === rowsHash) return bytes;
    throw new InputError('damaged-file', `${path} is missing or damaged. Restore it from a backup.`);
  }

  /** Call this before the summary leaves. */
  record({ draft, bytes }: Prepared): void {
    writePrivateFile(this.rowsFile(draft.rowsHash), bytes);
    const release: Release = {
      format: 'tributary-release',
      version: 1,
      releasedAt: new Date().toISOString(),
      ...draft,
    };
    const number = Number.parseInt(this.names()[0] ?? '0', 10) + 1;
    writeStored(join(this.folder, `${String(number).padStart(8, '0')}.json`), release);
  }

  private rowsFile(rowsHash: string): string {
    return join(this.folder, `${rowsHash}.rows`);
  }

  /** Newest first. */
  private names(): string[] {
    const names = existsSync(this.folder) ? readdirSync(this.folder) : [];
    return names
      .filter((name) => /^\d+\.json$/.test(name))
      .sort()
      .reverse();
  }

  private releases(): Release[] {
    return this.names().map((name) => readStored(join(this.folder, name), releaseSchema));
  }
}
