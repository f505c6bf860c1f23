import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { cached, InputError } from '#common';
import { hashSchema, summarySchema, type Summary } from '#protocol';
import { Differencing, type EarlierRelease } from './differencing.js';
import { CELL_KINDS, sha256, type Footprint } from './footprint.js';
import { RowSet, wordsFor } from './row-set.js';
import { readStored, writePrivateFile, writeStored } from './stored.js';

const count = z.int().nonnegative();

/**
 * A summary with the description of its footprint. The footprint's words are its columns' digests, then its cells'
 * bits. Version 1 has no `layout`: it numbered only the rows used, and kept all words in one file.
 */
export const draftSchema = z.strictObject({
  summary: summarySchema,
  rowsHash: hashSchema,
  layout: z
    .strictObject({ source: hashSchema.optional(), length: count, mostRows: count.optional(), cellsHash: hashSchema })
    .optional(),
  columns: z.array(z.strictObject({ name: z.string(), coding: z.string(), hash: hashSchema.optional() })),
  groups: z.array(
    z.strictObject({
      kind: z.enum(CELL_KINDS),
      text: z.string(),
      parent: count.optional(),
      time: z.number().optional(),
      size: count,
    }),
  ),
});
export type Draft = z.infer<typeof draftSchema>;

const releaseSchema = draftSchema.extend({
  format: z.literal('tributary-release'),
  version: z.literal([1, 2]),
  releasedAt: z.iso.datetime(),
});

export interface Release extends EarlierRelease {
  summary: Summary;
}

export interface Prepared {
  draft: Draft;
  /** The footprint's words. */
  bytes: Uint8Array;
}

const bytesOf = (words: Uint32Array): Uint8Array => new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
const wordsOf = (bytes: Uint8Array): Uint32Array =>
  bytes.byteOffset % 4 === 0
    ? new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4)
    : new Uint32Array(Uint8Array.from(bytes).buffer);

export function draftOf(
  summary: Summary,
  { source, length, mostRows, columns, cells }: Footprint,
  sets: RowSet[],
): Prepared {
  const cellBytes = Buffer.concat(sets.map(({ words }) => bytesOf(words)));
  const bytes = Buffer.concat([...columns.map((column) => bytesOf(column.digests())), cellBytes]);
  const draft = {
    summary,
    rowsHash: sha256(bytes),
    layout: { source, length, mostRows, cellsHash: sha256(cellBytes) },
    columns: columns.map(({ name, coding, hash }) => ({ name, coding, hash })),
    groups: cells.map((cell, index) => ({ ...cell, size: sets[index].size })),
  };
  return { draft, bytes };
}

/** Version 1 kept each subgroup's events in the order of their times, but not the times. */
function withTimes({ groups, summary }: Draft): Draft['groups'] {
  return groups.map((group, index) => {
    if (group.kind !== 'events' || group.time !== undefined) return group;
    const times = summary.question.survival.filter(({ subgroup }) => subgroup === group.text).map(({ time }) => time);
    return { ...group, time: times.sort((a, b) => a - b)[index - (group.parent ?? 0) - 1] };
  });
}

/** `read` gives the words with some hash, which lie at `start` among all of the footprint's. */
function footprintIn(
  draft: Draft,
  read: (hash: string | undefined, start: number, end?: number) => Uint32Array,
): Footprint {
  const { source, length = draft.summary.n, mostRows, cellsHash } = draft.layout ?? {};
  const sets = new Map<number, RowSet>();
  const width = wordsFor(length);
  let cellWords: Uint32Array | undefined;
  return {
    source,
    length,
    mostRows,
    cells: withTimes(draft),
    columns: draft.columns.map((column, j) => ({
      ...column,
      digests: () => read(column.hash, j * length, (j + 1) * length),
    })),
    rowsOf: (cell) =>
      cached(sets, cell, () => {
        cellWords ??= read(cellsHash, draft.columns.length * length);
        return new RowSet(cellWords.subarray(cell * width, (cell + 1) * width));
      }),
  };
}

/** A site's memory of every distinct release, for the differencing rule. The caller keeps other writers out. */
export class Ledger {
  constructor(private readonly folder: string) {}

  /** Newest first. Their rows are read only if they are asked for. */
  releases(): Release[] {
    const files = new Map<string, Uint32Array>();
    const file = (hash: string): Uint32Array => cached(files, hash, () => this.readRows(hash));
    return this.names().map((name) => {
      const release = readStored(join(this.folder, name), releaseSchema, 2);
      const footprint = footprintIn(release, (hash, start, end) =>
        hash ? file(hash) : file(release.rowsHash).subarray(start, end),
      );
      return { releasedAt: release.releasedAt, summary: release.summary, footprint };
    });
  }

  /** Whether a draft that has waited can still leave, after the releases made meanwhile. */
  allows({ draft, bytes }: Prepared, minRows: number): boolean {
    const footprint = footprintIn(draft, (_hash, start, end) => wordsOf(bytes).subarray(start, end));
    return new Differencing(footprint, this.releases(), minRows).exposing().length === 0;
  }

  /** Call this before the summary leaves. */
  record({ draft, bytes }: Prepared): void {
    const size = 4 * (draft.layout?.length ?? 0);
    const parts = draft.layout
      ? [...draft.columns.map(({ hash }) => hash as string), draft.layout.cellsHash]
      : [draft.rowsHash];
    parts.forEach((hash, j) => {
      const part = bytes.subarray(j * size, j < parts.length - 1 ? (j + 1) * size : undefined);
      if (!existsSync(this.rowsFile(hash))) writePrivateFile(this.rowsFile(hash), part);
    });
    const release = {
      format: 'tributary-release',
      version: draft.layout ? 2 : 1,
      releasedAt: new Date().toISOString(),
      ...draft,
    };
    const number = Number.parseInt(this.names()[0] ?? '0', 10) + 1;
    writeStored(join(this.folder, `${String(number).padStart(8, '0')}.json`), release);
  }

  private readRows(hash: string): Uint32Array {
    const path = this.rowsFile(hash);
    const bytes = existsSync(path) ? readFileSync(path) : undefined;
    if (bytes && sha256(bytes) === hash) return wordsOf(bytes);
    throw new InputError('damaged-file', `${path} is missing or damaged. Restore it from a backup.`);
  }

  private rowsFile(hash: string): string {
    return join(this.folder, `${hash}.rows`);
  }

  /** Newest first. */
  private names(): string[] {
    const names = existsSync(this.folder) ? readdirSync(this.folder) : [];
    return names
      .filter((name) => /^\d+\.json$/.test(name))
      .sort()
      .reverse();
  }
}
