import { InputError, Problems } from '#common';
import type { DataSource } from '#protocol';
import { readMemory } from './memory.js';
import { readColumn } from './read-column.js';
import { readFile } from './read-file.js';
import type { ColumnReading, ColumnRequest, Table, TableOptions } from './table.js';

/** One date less another means nothing if one counts months and the other days. */
function checkPeriods(readings: ColumnReading[], requests: ColumnRequest[], source: string): void {
  const dates = readings.filter(
    ({ period, column }, k) =>
      (period || column.type === 'date') && column.type !== 'factor' && requests[k].asCodes !== false,
  );
  const odd = dates.find(({ period }) => period);
  const other = dates.find(({ period }) => period !== odd?.period);
  if (!odd || !other) return;
  const message =
    `${source}: column "${odd.name}" is a Stata date that counts ${odd.period}, but "${other.name}" counts ${other.period ?? 'days'}. ` +
    `Give them one unit in Stata, with a function such as dofm(). If they are never compared, give "${odd.name}" the format %9.0g.`;
  throw new InputError('mixed-date-units', message, { variable: odd.name });
}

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
  checkPeriods(readings, requests, source);
  return { source, header, rowCount, sha256, notes, describeRow, readings };
}
