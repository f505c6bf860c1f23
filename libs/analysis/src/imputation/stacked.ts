// Copies that were made elsewhere and stacked in one file, as mice, Stata, SAS and SPSS write them.
import { InputError } from '#common';
import { isMissing, select } from '#formula';
import { labelOf, quoted, type Column, type ColumnReading, type Table } from '#tables';
import { keysOf } from '../rows/sampling.js';
import { countOf, gapsIn } from './gaps.js';
import { canonicalOrder, inOrder } from './order.js';

/** The columns by which programs number their copies, each with any that names a row in every copy. */
export const STACKING_COLUMNS: Record<string, string | undefined> = {
  '.imp': '.id',
  _mi_m: '_mi_id',
  _mj: '_mi',
  _Imputation_: undefined,
  Imputation_: undefined,
};

/** A value that was written out twice may differ in its last digits. */
const SAME_VALUE = 1e-12;

export interface Stack {
  /** The rows once, without the values that were imputed. */
  observed: Table;
  /** For each copy, the row of the file that stands for each of those. */
  copies: Int32Array[];
  isInferred: boolean;
}

interface Copy {
  label: string;
  rows: Int32Array;
}

const shown = (column: Column, row: number): string => {
  if (isMissing(column, row)) return 'missing';
  return column.type === 'factor' ? quoted(column.labels[column.codes[row]]) : labelOf(column.values[row]);
};

function requireFilled(file: Table, { name, column, missing }: ColumnReading): void {
  if (missing === 0) return;
  const message = `${file.describeRow(gapsIn(column).indexOf(1))}: ${name} is missing, so the row has no place among the copies.`;
  throw new InputError('copy-unknown', message, { variable: name });
}

/** In the order of their numbers. */
export function splitCopies(column: Column): Copy[] {
  const keys = keysOf(column);
  const groups = new Map<number, number[]>();
  for (let row = 0; row < keys.length; row++) {
    if (groups.get(keys[row])?.push(row) === undefined) groups.set(keys[row], [row]);
  }
  return [...groups]
    .sort(([a], [b]) => a - b)
    .map(([key, rows]) => ({
      label: column.type === 'factor' ? column.labels[key] : labelOf(key),
      rows: Int32Array.from(rows),
    }));
}

function sortById(file: Table, copy: Copy, { name, column }: ColumnReading): void {
  const ids = keysOf(column);
  const twice = copy.rows.sort((a, b) => ids[a] - ids[b]).find((row, k) => ids[row] === ids[copy.rows[k + 1]]);
  if (twice === undefined) return;
  const message = `${file.describeRow(twice)}: ${name} is ${shown(column, twice)} in another row of copy ${copy.label} too. \`imputation.id\` must name a column that tells one copy's rows apart.`;
  throw new InputError('copy-id-repeated', message, { variable: name });
}

/** Stata's `mlong` style repeats only the incomplete rows, so the others are taken from the original. */
function withCompleteRows(copy: Copy, original: Copy, { column }: ColumnReading): Copy {
  const ids = keysOf(column);
  let next = 0;
  const rows = original.rows.map((row) => (ids[row] === ids[copy.rows[next]] ? copy.rows[next++] : row));
  return next === copy.rows.length ? { ...copy, rows } : copy;
}

function requireSameRows(file: Table, [first, ...others]: Copy[], numbering: string, id?: ColumnReading): void {
  for (const { label, rows } of others) {
    if (rows.length !== first.rows.length) {
      const message = `${file.source}: the copies are of unequal size: copy ${first.label} of ${numbering} has ${first.rows.length} rows, and copy ${label} has ${rows.length}. Every copy must hold the same patients: choose rows before imputing.`;
      throw new InputError('unequal-copies', message, { variable: numbering });
    }
    if (!id) continue;
    const ids = keysOf(id.column);
    const odd = rows.findIndex((row, k) => ids[row] !== ids[first.rows[k]]);
    if (odd < 0) continue;
    const row = ids[rows[odd]] < ids[first.rows[odd]] ? rows[odd] : first.rows[odd];
    const message = `${file.describeRow(row)}: ${id.name} ${shown(id.column, row)} is in only one of copies ${first.label} and ${label}. Every copy must hold the same patients.`;
    throw new InputError('unequal-copies', message, { variable: id.name });
  }
}

/** Copies that have no identifier, and no column in one order, are matched by the columns that all hold alike. */
function sortByValues(copies: Copy[], columns: Column[]): void {
  const isAlike = (column: Column, isSorted: boolean): boolean => {
    const valuesOf = ({ rows }: Copy): Float64Array | Int32Array => {
      const values = keysOf(select(column, rows));
      return isSorted ? values.sort() : values;
    };
    const first = valuesOf(copies[0]);
    return copies.every((copy) => valuesOf(copy).every((value, k) => Object.is(value, first[k])));
  };
  if (columns.some((column) => isAlike(column, false))) return;
  const alike = columns.filter((column) => isAlike(column, true));
  for (const copy of alike.length > 0 ? copies : []) {
    const { rows } = copy;
    copy.rows = canonicalOrder(alike.map((column) => select(column, rows))).map((k) => rows[k]);
  }
}

/** 1 at the rows whose value was imputed. Without the original, those are the ones in which the copies differ. */
function imputedCells(file: Table, { name, column }: ColumnReading, copies: Copy[], original?: Copy): Uint8Array {
  const values = keysOf(column);
  const isGap = gapsIn(column);
  const [first] = copies;
  const reference = original ?? first;
  const imputed = new Uint8Array(first.rows.length);
  const differs = (code: string, copy: Copy, k: number, other: Copy, fault: string): InputError => {
    const message = `${file.describeRow(copy.rows[k])}: ${name} is ${shown(column, copy.rows[k])} in copy ${copy.label}, but ${shown(column, other.rows[k])} in copy ${other.label}. ${fault}`;
    return new InputError(code, message, { variable: name });
  };
  for (const copy of copies) {
    for (let k = 0; k < imputed.length; k++) {
      const row = copy.rows[k];
      const own = reference.rows[k];
      if (isGap[row] !== isGap[first.rows[k]]) {
        throw differs('copies-differ', copy, k, first, 'A value must be imputed in every copy, or in none.');
      }
      if (isGap[own]) imputed[k] = 1 - isGap[row];
      else if (isGap[row] || Math.abs(values[row] - values[own]) > SAME_VALUE * Math.abs(values[own])) {
        imputed[k] = 1;
        if (!original) continue;
        const fault =
          'Copies cannot differ in an observed value. If their rows are only in different orders, name the column that identifies a row as `imputation.id`.';
        throw differs('copies-differ', copy, k, original, fault);
      }
    }
  }
  return imputed;
}

function blanked(reading: ColumnReading, rows: Int32Array, imputed: Uint8Array): ColumnReading {
  const column = select(reading.column, rows);
  const values = keysOf(column);
  for (let row = 0; row < rows.length; row++) if (imputed[row]) values[row] = column.type === 'factor' ? -1 : NaN;
  return { ...reading, column, missing: countOf(gapsIn(column)) };
}

/** `used` are the columns that the analysis reads. */
export function unstack(file: Table, used: string[], numbering: string, idName?: string): Stack {
  const [number, id] = [numbering, idName].map((name) => file.readings.find((reading) => reading.name === name));
  for (const reading of [number, id]) if (reading) requireFilled(file, reading);
  const all = splitCopies((number as ColumnReading).column);
  let copies = all.filter(({ label }) => label !== '0');
  if (copies.length < 2) {
    const message = `${file.source}: ${numbering} numbers ${copies.length === 0 ? 'no imputed copy' : 'only one imputed copy'}, and at least two are needed.`;
    throw new InputError('too-few-copies', message, { variable: numbering });
  }
  if (id) for (const copy of all) sortById(file, copy, id);
  requireSameRows(file, copies, numbering, id);
  // An original that has lost its incomplete rows tells nothing of what was imputed.
  const original = all.find(({ label, rows }) => label === '0' && rows.length >= copies[0].rows.length);
  if (original && id?.name === '_mi_id') copies = copies.map((copy) => withCompleteRows(copy, original, id));
  if (original) requireSameRows(file, [original, copies[0]], numbering, id);

  const kept = file.readings.filter(({ name }) => used.includes(name));
  if (!id)
    sortByValues(
      [...copies, ...(original ? [original] : [])],
      kept.map(({ column }) => column),
    );
  const { rows } = copies[0];
  const readings = kept.map((reading) => blanked(reading, rows, imputedCells(file, reading, copies, original)));
  const once = { ...inOrder({ ...file, readings: [] }, rows), readings };
  const order = canonicalOrder(
    [...readings, ...(id ? [{ column: select(id.column, rows) }] : [])].map(({ column }) => column),
  );
  return {
    observed: inOrder(once, order),
    copies: copies.map((copy) => order.map((k) => copy.rows[k])),
    isInferred: !original,
  };
}
