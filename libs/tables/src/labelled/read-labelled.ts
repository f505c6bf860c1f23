// Files of statistical packages, whose codes carry labels.
import { InputError, LIMITS, within } from '#common';
import type { ReadOptions } from '#protocol';
import { Cells, checkCellCount, type RawTable } from '../cells.js';
import type { DataFile } from '../data-file.js';
import { decodeAs } from '../encoding.js';
import { locateColumns } from '../header.js';
import { labelFinder, labelOf } from '../labels.js';
import { declaredMissing } from '../missing.js';
import type { ColumnRequest } from '../table.js';
import type { Decode, Stored, Variable } from './data-set.js';
import { readSasTransport } from './sas.js';
import { readSpss } from './spss.js';
import { readStata } from './stata.js';

const READERS = { Stata: readStata, SPSS: readSpss, 'SAS transport': readSasTransport };
export type LabelledFormat = keyof typeof READERS;

/** The labels of the values that occur, in the order of their codes, if the column is to be read by them. */
function levelsInUse({ valueLabels }: Variable, values: Set<Stored>, request: ColumnRequest): string[] | undefined {
  const { type, levels, event, asCodes } = request;
  const labels = [...values].sort((a, b) => (a < b ? -1 : 1)).map((value) => valueLabels?.get(value)?.trim());
  if (!valueLabels?.size || (type ?? 'factor') !== 'factor') return undefined;
  const named = levels ?? event;
  if (named) {
    const find = labelFinder(named);
    const isNamed = (label = ''): boolean => find(label) >= 0;
    return labels.filter(isNamed).length > [...values].map(labelOf).filter(isNamed).length ? [] : undefined;
  }
  // A few labels on a measurement, such as 999 for "unknown", do not make it a factor.
  return (asCodes && !type) || labels.includes(undefined) ? undefined : [...new Set(labels as string[])];
}

function cellsOf(variable: Variable, request: ColumnRequest, rowCount: number): Cells {
  const { name, valueLabels, calendar, period } = variable;
  if (!valueLabels?.size || calendar || period) {
    const cells = Object.assign(new Cells(request, name, rowCount), { period });
    if (period) cells.notes.push(`a count of ${period} from 1960`);
    // A missing code is the number that the file stores, before it becomes a date.
    const codes = (request.missing ?? []).map(Number);
    for (let row = 0; row < rowCount; row++) {
      const value = variable.valueAt(row);
      if (calendar && typeof value === 'number')
        cells.addDate(codes.includes(value) ? NaN : value / calendar.perDay + calendar.origin);
      else cells.add(value);
    }
    return cells;
  }
  // A missing code may be declared by its number or by its label.
  const isDeclared = declaredMissing(request.missing);
  const stored = Array.from({ length: rowCount }, (_, row) => variable.valueAt(row));
  const values = new Set(stored);
  for (const value of values) {
    const isAbsent = value === '' || Number.isNaN(value);
    if (isAbsent || isDeclared(labelOf(value)) || isDeclared(valueLabels.get(value) ?? '')) values.delete(value);
  }
  const levels = levelsInUse(variable, values, request);
  const own = levels && { type: 'factor' as const, levels: request.levels ?? (levels.length > 0 ? levels : undefined) };
  const cells = new Cells({ ...request, ...own }, name, rowCount);
  for (const value of stored) cells.add(values.has(value) ? ((levels && valueLabels.get(value)) ?? value) : null);
  const shown = [...values].flatMap((value) =>
    valueLabels.has(value) ? `${value} is "${valueLabels.get(value)}"` : [],
  );
  if (shown.length > 0)
    cells.notes.push(`read by its ${levels ? 'labels' : 'codes'}: ${shown.sort().slice(0, 12).join(', ')}`);
  return cells;
}

export async function readLabelled(
  format: LabelledFormat,
  file: DataFile,
  chunks: AsyncIterable<Buffer>,
  requests: ColumnRequest[],
  options: ReadOptions,
): Promise<RawTable> {
  const source = file.path;
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    file.checkExpansion(Infinity, (size += chunk.length), LIMITS.wholeFileBytes);
    parts.push(chunk);
  }
  const decode: Decode = (bytes, stated) => decodeAs(bytes, options.encoding, stated);
  const { notes, rowCount, variables } = within(source, () => READERS[format](Buffer.concat(parts), decode, options));
  if (rowCount > 8 * LIMITS.expansion * size)
    throw new InputError('file-too-large', `${source} claims more rows than it can hold.`);
  const header = variables.map(({ name }) => name);
  checkCellCount(source, rowCount, requests.length);
  const columns = locateColumns(header, requests, source).map((position, k) =>
    within(source, () => cellsOf(variables[position], requests[k], rowCount)),
  );
  return { source, header, rowCount, columns, notes, describeRow: (index) => `${source}, row ${index + 1}` };
}
