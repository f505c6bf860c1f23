import { InputError, Problems } from '#common';
import type { DataSource } from '#protocol';
import { readMemory } from './memory.js';
import { readColumn } from './read-column.js';
import { readFile } from './read-file.js';
import type { ColumnRequest, Table, TableOptions } from './table.js';

/** Reads the requested columns, and no others, from a file or from memory. */
export async function readTable(
  data: DataSource,
  requests: ColumnRequest[],
  options: TableOptions = {},
): Promise<Table> {
  const read = typeof data === 'string' ? await readFile(data, requests, options) : readMemory(data, requests);
  const raw = { ...read, ...options.origin };
  const { source, header, rowCount, sha256, notes, describeRow } = raw;
  if (rowCount === 0) throw new InputError('no-rows', `There are no rows in ${source}.`);
  const problems = new Problems();
  const readings = raw.columns.flatMap((cells) => problems.attempt(() => readColumn(cells, raw, options)) ?? []);
  problems.throwIfAny();
  return { source, header, rowCount, sha256, notes, describeRow, readings };
}
